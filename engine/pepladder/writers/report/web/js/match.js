// Where a row or a peptide lies in the proteins, in words.

import { html } from "./dom.js";

/** Such as "P02769 +2 A4V". `link` makes a link of a sole accession. */
export function matchText(found, link = (accession) => accession) {
  const { match, proteins, variant } = found;
  if (match === "none") return "In no protein";
  const [first, ...more] = proteins.split(";");
  const title = "Counted from the peptide's first residue";
  return [
    more.length ? first : first && link(first),
    more.length > 0 && html("span", { title: more.join(" ") }, ` +${more.length}`),
    variant && [" ", html("span", { title }, variant)],
    sameMass(found) && html("span", { class: "caution" }, ` or ${sameMass(found)}`),
    contaminantMark(found),
  ];
}

/** The modifications that would explain a variant as well. */
export function sameMass({ variant, mass_shift_names: names }) {
  return variant && names ? names.replaceAll("|", " or ") : null;
}

export function contaminantMark({ contaminant }) {
  return contaminant ? [" ", html("span", { class: "badge cut" }, "Contaminant")] : null;
}

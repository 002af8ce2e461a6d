// One protein: which of its residues were seen, and where the sample differs from it.

import { card, facts, html } from "../dom.js";
import { count, counted, fixed, percent } from "../format.js";
import { contaminantMark, sameMass } from "../match.js";
import { tableOf } from "../table.js";
import { RATES, peptideColumn, runColumns, spectraColumn } from "./columns.js";

const BLOCK = 10; // residues

export async function showCoverage({ query }, sample) {
  const accession = query.get("accession");
  const level = query.get("max_q") ?? sample.usualLevel;
  const answer = await sample.get("coverage", { accession, max_q: level });
  // A report may hold only the start and length of some peptides.
  const { protein, sequence, peptides, unlisted = [] } = answer;
  const variants = variantsOf(peptides.filter((each) => each.q_value <= level));
  const doubtful = variantsOf(peptides).length - variants.length;
  const pairs = [
    ["Gene", protein.gene],
    ["Organism", protein.organism],
    ["Confidence", fixed(protein.confidence, 3)],
    ["q-value", fixed(protein.q_value, 4)],
    ["Coverage", percent(protein.coverage, 1)],
    ["Peptides", count(protein.peptides)],
    ["Spectra", count(protein.spectra)],
    ["With the same peptides", protein.same_peptides.replaceAll(";", " ")],
  ];
  const legend = html(
    "span",
    { class: "coverage" },
    html("span", { class: "seen" }, "Seen"),
    html("span", { class: "changed" }, "Variant"),
  );
  const exact = peptides.filter((each) => !each.variant);
  const start = { title: "From", number: (each) => count(each.start) };
  const own = [start, peptideColumn(sample), ...RATES, spectraColumn(sample)];
  const remarks = [
    doubtful > 0 && `Not shown: ${counted(doubtful, "variant")} beyond ${percent(level, 1)} error.`,
    unlisted.length > 0 &&
      `The map also has ${counted(unlisted.length, "peptide")} that the report does not list.`,
  ];
  const remark = html("p", { class: "hint readout" }, remarks.filter(Boolean).join(" "));
  const map = coverageMap(sample, sequence, [...unlisted, ...peptides], variants);
  sample.show(
    "coverage",
    accession,
    [protein.description, contaminantMark(protein)],
    facts(pairs, "card across"),
    card("Coverage", legend, map, remarks.some(Boolean) && remark),
    variants.length > 0 && card("Variants", null, variantTable(sample, variants)),
    exact.length > 0 &&
      card("Peptides", null, tableOf([...own, ...runColumns(sample, exact)], exact)),
  );
  scrollTo(0, 0);
}

/** Each once, counted from the protein's first residue, with the figures of its best peptide. */
export function variantsOf(peptides) {
  const found = new Map();
  for (const each of peptides
    .filter(({ variant }) => variant)
    .sort((a, b) => b.confidence - a.confidence)) {
    const position = each.start - 1 + parseInt(each.variant.slice(1));
    const name = each.variant.replace(/\d+/, position);
    if (!found.has(name))
      found.set(name, { ...each, name, position, spectra: 0, peptides: 0, runs: {} });
    const variant = found.get(name);
    variant.spectra += each.spectra;
    variant.peptides += 1;
    for (const [file, { spectra }] of Object.entries(each.runs)) {
      variant.runs[file] = { spectra: spectra + (variant.runs[file]?.spectra ?? 0) };
    }
  }
  return [...found.values()].sort((a, b) => a.position - b.position);
}

function variantTable(sample, variants) {
  const columns = [
    { title: "Variant", cell: (each) => html("strong", {}, each.name) },
    peptideColumn(sample),
    {
      title: "Of the same mass",
      cell: (each) => html("span", { class: "caution" }, sameMass(each)),
    },
    ...RATES,
    { title: "Peptides", number: (each) => count(each.peptides) },
    { title: "Spectra", number: (each) => count(each.spectra) },
  ];
  return tableOf([...columns, ...runColumns(sample, variants)], variants);
}

/** A residue leads to the most confident peptide that covers it, or that changes it. */
function coverageMap(sample, sequence, peptides, variants) {
  const rising = (a, b) => (a.confidence ?? 0) - (b.confidence ?? 0);
  const covering = new Map();
  for (const each of peptides.sort(rising)) {
    for (let i = 0; i < each.length; i++) covering.set(each.start + i, each);
  }
  const changing = new Map([...variants].sort(rising).map((each) => [each.position, each]));
  const residues = [...sequence].map((letter, i) => {
    const peptide = changing.get(i + 1) ?? covering.get(i + 1);
    if (!peptide) return letter;
    const title = [peptide.name ?? `${letter}${i + 1}`, peptide.peptidoform]
      .filter(Boolean)
      .join(": ");
    const href = peptide.peptidoform && sample.spectrumAddress(peptide);
    return html(
      "a",
      { class: peptide.name ? "changed" : "seen", href, title, tabindex: -1 },
      letter,
    );
  });
  const blocks = [];
  for (let i = 0; i < residues.length; i += BLOCK) {
    blocks.push(html("span", { "data-from": i + 1 }, residues.slice(i, i + BLOCK)));
  }
  return html("div", { class: "coverage" }, blocks);
}

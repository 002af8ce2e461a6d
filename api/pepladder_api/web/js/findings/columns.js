// The tables of peptides and of proteins.

import { withQuery } from "../api.js";
import { html } from "../dom.js";
import { count, fixed, percent } from "../format.js";
import { shadedPeptide } from "../peptide.js";
import { coverageLink, matchText } from "./links.js";

const RATES = [
  { title: "Confidence", sort: "confidence", number: (each) => fixed(each.confidence, 3) },
  { title: "q-value", number: (each) => fixed(each.q_value, 4) },
];

export const spectrumAddress = (peptide) => `#/jobs/${peptide.job}/spectra/${peptide.index}`;

export const PEPTIDE_COLUMNS = [
  {
    title: "Peptide, linked to its best spectrum",
    cell: (each) => html("a", { href: spectrumAddress(each) }, shadedPeptide(each, "")),
  },
  { title: "Protein", cell: matchText },
  ...RATES,
  {
    title: "Spectra",
    sort: "spectra",
    number: ({ job, sequence, spectra }) =>
      html("a", { href: withQuery(`#/jobs/${job}`, { tag: sequence }) }, count(spectra)),
  },
];

export const proteinColumns = (jobIds) => [
  { title: "Protein", cell: (each) => coverageLink(jobIds, each.accession) },
  {
    title: "Description",
    cell: ({ description }) =>
      html("span", { class: "reason", title: description }, description.split(" OS=")[0]),
  },
  ...RATES,
  { title: "Peptides", sort: "peptides", number: (each) => count(each.peptides) },
  { title: "Spectra", sort: "spectra", number: (each) => count(each.spectra) },
  { title: "Coverage", sort: "coverage", number: (each) => percent(each.coverage, 1) },
  { title: "Variants", cell: (each) => each.variants.replaceAll(";", " ") },
];

/** `head` gives what a column's heading holds. */
export function tableOf(columns, items, head = ({ title }) => title) {
  const kind = ({ number }) => ({ class: number && "number" });
  const heads = columns.map((each) => html("th", { scope: "col", ...kind(each) }, head(each)));
  const cells = (item) => columns.map((each) => html("td", kind(each), (each.cell ?? each.number)(item)));
  const body = html("tbody", {}, items.map((item) => html("tr", {}, cells(item))));
  const table = html("table", { class: "rows" }, html("thead", {}, html("tr", {}, heads)), body);
  return html("div", { class: "scroller" }, table);
}

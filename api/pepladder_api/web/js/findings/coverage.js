// One protein: which of its residues were seen, and where the sample differs from it.

import { call } from "../api.js";
import { card, facts, html } from "../dom.js";
import { count, fixed, percent } from "../format.js";
import { PEPTIDE_COLUMNS, spectrumAddress, tableOf } from "./columns.js";
import { findingsLinks, trailOf } from "./links.js";

const BLOCK = 10; // residues

export async function showCoverage({ signal, query, show }) {
  const [job, accession] = [query.getAll("job"), query.get("accession")];
  const [{ protein, sequence, peptides }, ...jobs] = await Promise.all([
    call("v1/coverage", { query: { job, accession }, signal }),
    ...job.map((id) => call(`v1/jobs/${id}`, { signal })),
  ]);
  const pairs = [
    ["Confidence", fixed(protein.confidence, 3)],
    ["q-value", fixed(protein.q_value, 4)],
    ["Coverage", percent(protein.coverage, 1)],
    ["Peptides", count(protein.peptides)],
    ["Spectra", count(protein.spectra)],
    ["Variants", protein.variants.replaceAll(";", " ")],
    ["With the same peptides", protein.same_peptides.replaceAll(";", " ")],
  ];
  const legend = html(
    "span",
    { class: "coverage" },
    html("span", { class: "seen" }, "Seen"),
    html("span", { class: "changed" }, "Variant"),
  );
  const start = { title: "From", number: (each) => count(each.start) };
  show(
    accession,
    trailOf(jobs),
    html(
      "header",
      { class: "title" },
      html("div", {}, html("h1", {}, accession), html("p", { class: "muted" }, protein.description)),
      html("div", { class: "tools" }, findingsLinks(jobs)),
    ),
    facts(pairs, "card across"),
    card("Coverage", legend, coverageMap(sequence, peptides)),
    card("Peptides", null, tableOf([start, ...PEPTIDE_COLUMNS], peptides)),
  );
  scrollTo(0, 0);
}

/** A residue leads to the most confident peptide that covers it, or that changes it. */
function coverageMap(sequence, peptides) {
  const [covering, changing] = [new Map(), new Map()];
  for (const each of [...peptides].sort((a, b) => a.confidence - b.confidence)) {
    for (let i = 0; i < each.sequence.length; i++) covering.set(each.start + i, each);
    if (each.variant) changing.set(each.start - 1 + parseInt(each.variant.slice(1)), each);
  }
  const residues = [...sequence].map((letter, i) => {
    const peptide = changing.get(i + 1) ?? covering.get(i + 1);
    if (!peptide) return letter;
    const title = `${letter}${i + 1}: ${peptide.peptidoform}`;
    const kind = changing.has(i + 1) ? "changed" : "seen";
    return html("a", { class: kind, href: spectrumAddress(peptide), title, tabindex: -1 }, letter);
  });
  const blocks = [];
  for (let i = 0; i < residues.length; i += BLOCK) {
    blocks.push(html("span", { "data-from": i + 1 }, residues.slice(i, i + BLOCK)));
  }
  return html("div", { class: "coverage" }, blocks);
}

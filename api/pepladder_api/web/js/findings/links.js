// Ways to the peptides and proteins of some jobs.

import { withQuery } from "../api.js";
import { html } from "../dom.js";

export function findingsLinks(jobs) {
  const job = jobs.map(({ id }) => id);
  const link = (path, title) => html("a", { href: withQuery(`#/${path}`, { job }) }, title);
  const hasProteins = jobs.some(({ settings }) => settings.fasta.length);
  return [link("peptides", "Distinct peptides"), hasProteins && link("proteins", "Proteins")];
}

export function coverageLink(job, accession) {
  return html("a", { href: withQuery("#/coverage", { job, accession }) }, accession);
}

/** Such as "P02769 +2 A4V", for a row or a peptide. */
export function matchText({ match, proteins, variant }) {
  if (match === "none") return "In no protein";
  const [first, ...more] = proteins.split(";");
  return [first, more.length > 0 && `+${more.length}`, variant].filter(Boolean).join(" ");
}

export function trailOf(jobs) {
  const back = jobs.length === 1 && html("a", { href: `#/jobs/${jobs[0].id}` }, jobs[0].name);
  return html("nav", { class: "trail" }, html("a", { href: "#/" }, "Jobs"), back);
}

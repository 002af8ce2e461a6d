// Ways to the peptides, proteins and modifications of some jobs.

import { withQuery } from "../address.js";
import { tabs } from "./tabs.js";

export function hasProteins({ settings }) {
  return settings.fasta.length + settings.contaminants.length > 0;
}

export function addressOf(jobs) {
  return (kind, query) => withQuery(`#/${kind}`, { job: jobs.map(({ id }) => id), ...query });
}

export function findingsLinks(jobs, current = null) {
  return tabs({ address: addressOf(jobs), hasProteins: jobs.some(hasProteins) }, current);
}

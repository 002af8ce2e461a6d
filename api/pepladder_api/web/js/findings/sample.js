// The jobs that the address names, as the `sample` that columns.js describes.

import { withQuery } from "../address.js";
import { call, download } from "../api.js";
import { button, html, notice } from "../dom.js";
import { capitalised } from "../format.js";
import { addressOf, findingsLinks, hasProteins } from "./links.js";
import { heading } from "./tabs.js";

const LEVELS = { 0.01: "At 1% error", 0.05: "At 5% error", "1.0": "All" };

/** Makes a view of the page from one of a sample. */
export function ofJobs(view) {
  return async (page, kind) => view(page, await sampleOf(page), kind);
}

export function saveButton(label, jobs, query) {
  const partial = jobs.some(({ state }) => state !== "succeeded");
  return button(label, () =>
    download(
      jobs.map(({ id }) => id),
      { partial, ...query() },
    ).catch((error) => alert(`That failed: ${error.message}.`)),
  );
}

async function sampleOf({ signal, query, show }) {
  const job = query.getAll("job");
  const [{ runs, warnings }, ...jobs] = await Promise.all([
    call("v1/runs", { query: { job }, signal }),
    ...job.map((id) => call(`v1/jobs/${id}`, { signal })),
  ]);
  const files = runs.map((each) => each.file);
  const back = jobs.length === 1 && html("a", { href: `#/jobs/${jobs[0].id}` }, jobs[0].name);
  const hasRows = jobs.every(({ done }) => done > 0);
  return {
    files,
    hasProteins: jobs.some(hasProteins),
    levels: LEVELS,
    usualLevel: "0.05",
    get: (kind, query) => call(`v1/${kind}`, { query: { job, ...query }, signal }),
    address: addressOf(jobs),
    spectrumAddress: (peptide) => `#/jobs/${peptide.job}/spectra/${peptide.index}`,
    rowsAddress: ({ sequence }, file) =>
      withQuery(`#/jobs/${job[files.indexOf(file)]}`, { tag: sequence }),
    exporter: (format, wanted) =>
      hasRows && saveButton("Export", jobs, () => ({ format, max_q: wanted.max_q })),
    show(kind, title, subtitle, ...content) {
      const report = hasRows && saveButton("Report", jobs, () => ({ format: "report" }));
      show(
        title,
        html("nav", { class: "trail" }, html("a", { href: "#/" }, "Jobs"), back),
        heading(title, subtitle ?? files.join(" · "), findingsLinks(jobs, kind), report),
        warnings.map((line) => notice("warning", "Warning.", `${capitalised(line)}.`)),
        content,
      );
    },
  };
}

// One job: how it stands, what it found, and its rows.

import { call, poll } from "../api.js";
import { button, html, notice, replace } from "../dom.js";
import { bytes, moment } from "../format.js";
import { isActive, progressBar, progressText, stateBadge } from "../progress.js";
import { exportCard } from "./exports.js";
import { settingsCard } from "./settings.js";
import { summaryCards } from "./summary.js";
import { resultTable } from "./table.js";

export async function showJob({ service, signal, query, show }, id) {
  const path = `v1/jobs/${id}`;
  let job = await call(path, { signal });
  const [state, standing, settings] = [html("span"), html("div", { class: "stack" }), html("div")];
  const summary = summaryCards(signal);
  const table = resultTable(id, query, signal);
  const exports = exportCard(service.formats, table.minConfidence);

  const act = (question, request) => async () => {
    if (confirm(question))
      await request().catch((error) => alert(`That failed: ${error.message}.`));
  };
  const cancel = button(
    "Cancel",
    act("Cancel this job? It keeps the rows that it has.", () =>
      call(`${path}/cancel`, { method: "POST" }),
    ),
  );
  const remove = button(
    "Delete",
    act("Delete this job with its spectra and results? This cannot be undone.", async () => {
      await call(path, { method: "DELETE" });
      location.hash = "#/";
    }),
    { class: "danger" },
  );
  const about = [`Submitted ${moment(job.created_at)}`, bytes(job.size), job.owner];
  const findings = html("div", { class: "stack" }, summary.elements);
  const aside = html("div", { class: "stack" }, exports.element, settings);
  show(
    job.file,
    html("nav", { class: "trail" }, html("a", { href: "#/" }, "Jobs")),
    html(
      "header",
      { class: "title" },
      html(
        "div",
        {},
        html("h1", {}, job.file),
        html("p", { class: "muted" }, about.filter(Boolean).join(" · ")),
      ),
      html("div", { class: "tools" }, state, cancel, remove),
    ),
    standing,
    findings,
    html("div", { class: "with-aside" }, table.element, aside),
  );
  scrollTo(0, 0);

  let shownDone = 0;
  await poll(signal, 1000, async () => {
    job = await call(path, { signal });
    replace(state, stateBadge(job));
    replace(standing, standingOf(job));
    replace(settings, settingsCard(job));
    cancel.hidden = !isActive(job);
    exports.update(job);
    for (const each of [findings, table.element, exports.element]) each.hidden = !job.done;
    if (job.done !== shownDone) {
      const [counts] = await Promise.all([call(`${path}/summary`, { signal }), table.refresh()]);
      summary.update(counts, job);
      shownDone = job.done;
    }
    return !isActive(job);
  });
}

function standingOf(job) {
  const progress = html("div", { class: "card job-progress" }, progressBar(job), progressText(job));
  return [
    isActive(job) && progress,
    job.waiting_reason && notice("warning", "This job is waiting.", job.waiting_reason),
    job.state === "failed" && notice("bad", "This job failed.", job.error),
    job.state === "cancelled" && notice("warning", "This job was cancelled.", progressText(job)),
    job.truncated &&
      job.state !== "failed" &&
      notice("warning", "The file is cut short.", job.error),
  ];
}

// One job: how it stands, what it found, and its rows.

import { call, poll } from "../api.js";
import { button, html, notice, replace } from "../dom.js";
import { findingsLinks, hasProteins } from "../findings/links.js";
import { bytes, capitalised, day, moment } from "../format.js";
import { isActive, mayStop, progressBar, progressText, stateBadge } from "../progress.js";
import { exportCard } from "./exports.js";
import { rerunCard } from "./rerun.js";
import { settingsCard } from "./settings.js";
import { summaryCards } from "./summary.js";
import { surveyCards } from "../survey.js";
import { resultTable } from "./table.js";

export async function showJob({ service, signal, query, show }, id) {
  const path = `v1/jobs/${id}`;
  let job = await call(path, { signal });
  const [state, standing, settings] = [html("span"), html("div", { class: "stack" }), html("div")];
  const summary = summaryCards(signal);
  const table = resultTable(id, query, signal, job.settings.chimeric);
  const formats = service.formats.filter(({ name }) => hasProteins(job) || name !== "proteins");
  const exports = exportCard(formats, table.minConfidence);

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
  const [again, survey, about] = [html("div"), html("div"), html("p", { class: "muted" })];
  const rerun = button("Run again", () => {
    replace(
      again,
      rerunCard(job, service, () => replace(again)),
    );
    again.querySelector("input").focus();
  });
  remove.hidden = !mayStop(job, service);
  const aside = html("div", { class: "stack" }, exports.element, settings);
  show(
    job.name,
    html("nav", { class: "trail" }, html("a", { href: "#/" }, "Jobs")),
    html(
      "header",
      { class: "title" },
      html("div", {}, html("h1", {}, job.name), about),
      html("div", { class: "tools" }, findingsLinks([job]), state, cancel, rerun, remove),
    ),
    standing,
    again,
    summary.tiles,
    survey,
    html("div", { class: "with-aside" }, table.element, aside),
    summary.charts,
  );
  scrollTo(0, 0);

  let shownRows = null;
  let tally = null;
  let shownSurvey = null;
  await poll(signal, 1000, async () => {
    job = await call(path, { signal });
    replace(state, stateBadge(job));
    replace(standing, standingOf(job));
    replace(settings, settingsCard(job));
    about.textContent = describe(job);
    cancel.hidden = !(isActive(job) && mayStop(job, service));
    exports.update(job);
    for (const each of [summary.tiles, summary.charts, table.element, exports.element]) {
      each.hidden = !job.done;
    }
    const surveyed = job.findings.length ? job.restarts : null;
    if (surveyed !== shownSurvey) {
      const outcome = surveyed !== null && (await call(`${path}/survey`, { signal }));
      replace(survey, outcome && surveyCards(outcome, signal));
      shownSurvey = surveyed;
    }
    const rows = `${job.restarts} ${job.done}`;
    if (job.done && rows !== shownRows) {
      [tally] = await Promise.all([call(`${path}/summary`, { signal }), table.refresh()]);
      summary.update(tally, job);
      shownRows = rows;
    }
    if (isActive(job)) return false;
    if (job.done) summary.update(tally, job, await countsOf(id, signal));
    return true;
  });
}

/** The rows are of use without them, as when the server has no room for the proteins' index. */
function countsOf(job, signal) {
  return call("v1/counts", { query: { job }, signal }).catch((error) => {
    if (error.isOutage || signal.aborted) throw error;
    return { problem: capitalised(error.message) };
  });
}

function describe(job) {
  const parts = [
    `Submitted ${moment(job.created_at)}`,
    job.name !== job.file && job.file,
    bytes(job.size),
    job.owner,
    job.expires_at && `kept until ${day(job.expires_at)}`,
  ];
  return parts.filter(Boolean).join(" · ");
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
    job.warnings.map((warning) => notice("warning", "Warning.", capitalised(warning))),
    isActive(job) &&
      job.restarts > 0 &&
      notice("plain", "This job started again.", "The service was upgraded while it ran."),
    job.outdated &&
      job.state === "succeeded" &&
      notice("plain", "The engine or model has changed.", "Run the job again for today's answers."),
  ];
}

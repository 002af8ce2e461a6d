import { call, poll } from "../api.js";
import { button, card, emptyState, html, replace } from "../dom.js";
import { findingsLinks } from "../findings/links.js";
import { bytes, count, counted, day, moment, shortId } from "../format.js";
import { pager } from "../pager.js";
import { isActive, mayStop, progressBar, progressText, stateBadge } from "../progress.js";
import { jobSearch } from "./job-search.js";

const PAGE_SIZE = 20;

export function jobList(service, address, signal) {
  const list = html("ul", { class: "jobs" });
  const totals = html("span", { class: "muted" });
  const [remark, together] = [html("div"), html("p", { class: "tools muted" })];
  const search = jobSearch(service, address, signal, () => turn(0));
  const pages = pager(PAGE_SIZE, turn);
  let offset = 0;
  let requests = 0;
  let linked;
  let items = new Map();

  function turn(start) {
    offset = start;
    refresh().catch(() => {}); // the next poll tries again
  }

  async function refresh() {
    const [request, wanted] = [++requests, search.values()];
    const query = { ...wanted, offset, limit: PAGE_SIZE };
    const { jobs, total, spectra_per_second: rate } = await call("v1/jobs", { query, signal });
    if (request !== requests) return;
    if (total && !jobs.length) offset = 0;
    // Items are kept between polls, or a click could fall between two of them.
    const isSame = String([...items.keys()]) === String(jobs.map((job) => job.id));
    items = new Map(jobs.map((job) => [job.id, items.get(job.id) ?? jobItem(job, service)]));
    for (const job of jobs) items.get(job.id).update(job);
    if (!isSame)
      replace(
        list,
        [...items.values()].map((item) => item.element),
      );
    const speed = jobs.some(isActive) && rate >= 1 && `${count(rate)} spectra/s in all`;
    totals.textContent = [total && counted(total, "job"), speed].filter(Boolean).join(" · ");
    const isSearch = Object.values(wanted).some(Boolean);
    const nothing = isSearch
      ? emptyState("No job matches", "Loosen the search above.")
      : emptyState("No jobs yet", "Submit a run, and follow it here.");
    replace(remark, !total && nothing);
    pages.update(offset, total);
    // Of a run and its reruns, the newest.
    const done = jobs.filter((job) => job.state === "succeeded").reverse();
    const runs = [...new Map(done.map((job) => [job.file, job])).values()];
    if (linked !== (linked = String(runs.map((job) => job.id)))) {
      replace(together, runs.length > 1 && [`These ${runs.length} runs together:`, findingsLinks(runs)]);
    }
  }

  return {
    element: card("Jobs", totals, search.element, list, remark, together, pages.element),
    follow: () => poll(signal, 1000, refresh),
  };
}

function jobItem({ id, name, file, size, owner, created_at }, service) {
  const state = html("span");
  const progress = html("div", { class: "job-progress" });
  const cancel = button("Cancel", async () => {
    if (!confirm(`Cancel the job ${name}? It keeps the rows that it has.`)) return;
    await call(`v1/jobs/${id}/cancel`, { method: "POST" }).then(update, (error) =>
      alert(`The job was not cancelled: ${error.message}.`),
    );
  });
  const about = html("span", { class: "muted about" });
  const facts = [moment(created_at), !name.endsWith(file) && file, bytes(size), owner, shortId(id)];
  const element = html(
    "li",
    {},
    html("a", { class: "name", href: `#/jobs/${id}` }, name),
    html("div", { class: "tools" }, cancel, state),
    progress,
    about,
  );
  let shown;

  function update(job) {
    if (shown === (shown = JSON.stringify(job))) return;
    cancel.hidden = !(isActive(job) && mayStop(job, service));
    const expiry = job.expires_at && `kept until ${day(job.expires_at)}`;
    about.textContent = [...facts, expiry].filter(Boolean).join(" · ");
    replace(state, stateBadge(job));
    const text = job.state === "failed" ? job.error : progressText(job);
    const kind = job.state === "failed" ? "error" : "";
    const passing = `${counted(job.passing_5_percent, "peptide")} at 5% error`;
    const warnings = counted(job.warnings.length, "warning");
    const line = [
      job.done > 0 && job.state !== "failed" && [html("strong", {}, passing), " · "],
      text,
      job.warnings.length > 0 && [" · ", html("span", { class: "caution" }, warnings)],
    ];
    replace(progress, isActive(job) && progressBar(job), html("span", { class: kind }, line));
  }

  return { element, update };
}

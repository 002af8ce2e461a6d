import { call, poll } from "../api.js";
import { button, card, emptyState, html, replace } from "../dom.js";
import { bytes, count, counted, moment } from "../format.js";
import { pager } from "../pager.js";
import { isActive, progressBar, progressText, stateBadge } from "../progress.js";

const PAGE_SIZE = 20;

export function jobList(service, signal) {
  const list = html("ul", { class: "jobs" });
  const totals = html("span", { class: "muted" });
  const empty = emptyState("No jobs yet", "Submit a run, and follow it here.");
  const pages = pager(PAGE_SIZE, (start) => {
    offset = start;
    refresh().catch(() => {}); // the next poll tries again
  });
  let offset = 0;
  let items = new Map();
  empty.hidden = true;

  async function refresh() {
    const query = { offset, limit: PAGE_SIZE };
    const { jobs, total } = await call("v1/jobs", { query, signal });
    if (query.offset !== offset) return;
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
    const rate = jobs.filter(isActive).reduce((sum, job) => sum + (job.rate ?? 0), 0);
    totals.textContent = rate ? `${count(rate)} spectra/s` : total ? counted(total, "job") : "";
    empty.hidden = total > 0;
    pages.update(offset, total);
  }

  return {
    element: card("Jobs", totals, list, empty, pages.element),
    follow: () => poll(signal, 1000, refresh),
  };
}

function jobItem({ id, file, size, owner, created_at }, service) {
  const state = html("span");
  const progress = html("div", { class: "job-progress" });
  const cancel = button("Cancel", async () => {
    if (!confirm(`Cancel the job of ${file}? It keeps the rows that it has.`)) return;
    await call(`v1/jobs/${id}/cancel`, { method: "POST" }).then(update, (error) =>
      alert(`The job was not cancelled: ${error.message}.`),
    );
  });
  const about = [moment(created_at), bytes(size), service.admin && owner].filter(Boolean);
  const element = html(
    "li",
    {},
    html("a", { class: "name", href: `#/jobs/${id}` }, file),
    html("div", { class: "tools" }, cancel, state),
    progress,
    html("span", { class: "muted about" }, about.join(" · ")),
  );
  let shown;

  function update(job) {
    if (shown === (shown = JSON.stringify(job))) return;
    cancel.hidden = !isActive(job);
    replace(state, stateBadge(job));
    const text = job.state === "failed" ? job.error : progressText(job);
    const kind = job.state === "failed" ? "error" : "";
    replace(progress, isActive(job) && progressBar(job), html("span", { class: kind }, text));
  }

  return { element, update };
}

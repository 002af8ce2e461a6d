import { call, poll } from "../api.js";
import { button, card, emptyState, html, replace } from "../dom.js";
import { findingsLinks } from "../findings/links.js";
import { saveButton } from "../findings/sample.js";
import { bytes, count, counted, day, moment, shortId } from "../format.js";
import { pager } from "../pager.js";
import { isActive, mayStop, progressBar, progressText, stateBadge } from "../progress.js";
import { jobSearch } from "./job-search.js";

const PAGE_SIZE = 20;

const ticked = new Map(); // jobs by id, kept across searches, pages and views

export function jobList(service, address, signal) {
  const list = html("ul", { class: "jobs" });
  const totals = html("span", { class: "muted" });
  const [remark, together] = [html("div"), html("div", { class: "tools together" })];
  const search = jobSearch(service, address, signal, () => turn(0));
  const pages = pager(PAGE_SIZE, turn);
  let offset = 0;
  let requests = 0;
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
    items = new Map(
      jobs.map((job) => [job.id, items.get(job.id) ?? jobItem(job, service, showTicked)]),
    );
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
    together.hidden = total < 2 && !ticked.size;
  }

  function tickAll(isTicked) {
    if (!isTicked) ticked.clear();
    for (const item of items.values()) item.tick(isTicked);
    showTicked();
  }

  function showTicked() {
    const jobs = [...ticked.values()].sort((a, b) => a.created_at.localeCompare(b.created_at));
    const report = saveButton("Report", jobs, () => ({ format: "report" }));
    const all = button("Tick all", () => tickAll(true), { class: "link" });
    const none = button("Untick", () => tickAll(false), { class: "link" });
    replace(
      together,
      jobs.length
        ? [html("strong", {}, `${counted(jobs.length, "job")}:`), findingsLinks(jobs), report, none]
        : [html("span", { class: "muted" }, "Tick jobs to compare them."), all],
    );
  }

  together.hidden = true;
  showTicked();
  return {
    element: card("Jobs", totals, search.element, together, list, remark, pages.element),
    follow: () => poll(signal, 1000, refresh),
  };
}

function jobItem({ id, name, file, size, owner, created_at }, service, onTick) {
  const state = html("span");
  const progress = html("div", { class: "job-progress" });
  const cancel = button("Cancel", async () => {
    if (!confirm(`Cancel the job ${name}? It keeps the rows that it has.`)) return;
    await call(`v1/jobs/${id}/cancel`, { method: "POST" }).then(update, (error) =>
      alert(`The job was not cancelled: ${error.message}.`),
    );
  });
  const box = html("input", {
    type: "checkbox",
    "aria-label": `Compare ${name}`,
    checked: ticked.has(id),
  });
  box.addEventListener("change", () => {
    tick(box.checked);
    onTick();
  });
  const about = html("span", { class: "muted about" });
  const facts = [moment(created_at), !name.endsWith(file) && file, bytes(size), owner, shortId(id)];
  const element = html(
    "li",
    {},
    html("div", { class: "named" }, box, html("a", { class: "name", href: `#/jobs/${id}` }, name)),
    html("div", { class: "tools" }, cancel, state),
    progress,
    about,
  );
  let shown, latest;

  function tick(isTicked) {
    box.checked = isTicked && !box.disabled;
    if (box.checked) ticked.set(id, latest);
    else ticked.delete(id);
  }

  function update(job) {
    if (shown === (shown = JSON.stringify(job))) return;
    latest = job;
    box.disabled = !job.done;
    if (ticked.has(id)) {
      tick(true);
      onTick();
    }
    cancel.hidden = !(isActive(job) && mayStop(job, service));
    const expiry = job.expires_at && `kept until ${day(job.expires_at)}`;
    about.textContent = [...facts, expiry].filter(Boolean).join(" · ");
    replace(state, stateBadge(job));
    const text = job.state === "failed" ? job.error : progressText(job);
    const kind = job.state === "failed" ? "error" : "";
    const passing = `${counted(job.passing_5_percent, "spectrum", "spectra")} at 5% error`;
    const warnings = counted(job.warnings.length, "warning");
    const line = [
      job.done > 0 && job.state !== "failed" && [html("strong", {}, passing), " · "],
      text,
      job.warnings.length > 0 && [" · ", html("span", { class: "caution" }, warnings)],
    ];
    replace(progress, isActive(job) && progressBar(job), html("span", { class: kind }, line));
  }

  return { element, update, tick };
}

// How a job stands, in the list and on its own page.

import { html } from "./dom.js";
import { capitalised, count, counted, duration } from "./format.js";

export function isActive(job) {
  return job.state === "queued" || job.state === "running";
}

/** A group's other members may look at a job and run it again, and no more. */
export function mayStop(job, service) {
  return service.admin || job.owner === service.caller;
}

export function stateBadge(job) {
  const isCut = job.truncated && job.state === "succeeded";
  const label = isCut ? "File cut short" : capitalised(job.state);
  return html("span", { class: `badge ${isCut ? "cut" : job.state}` }, label);
}

export function progressBar(job) {
  // Reading and surveying have no whole to take a share of.
  const isPreparing = job.reading ? job.total > 0 : job.phase === "survey" && job.started_at;
  const value = isPreparing ? null : job.progress;
  return html("progress", { max: 1, value, "aria-label": "Work done" });
}

export function progressText(job) {
  if (!job.total) return isActive(job) ? "Waiting to be read" : "No spectra";
  const whole = counted(job.total, "spectrum", "spectra");
  // Repeats are read together, so most of the work is done before the first row.
  const hasNoRowsYet = isActive(job) && job.progress > 0 && !job.done;
  const part = hasNoRowsYet ? `${Math.floor(100 * job.progress)}%` : count(job.done);
  const parts = [
    job.state === "succeeded" ? whole : `${part} of ${whole}`,
    job.reading && "still reading the file",
    job.phase === "survey" && job.state === "running" && "surveying the run",
    job.skipped && `${count(job.skipped)} skipped`,
    job.rate && `${count(job.rate)} spectra/s`,
    isActive(job) && job.seconds_left && `${duration(job.seconds_left)} left`,
  ];
  return parts.filter(Boolean).join(" · ");
}

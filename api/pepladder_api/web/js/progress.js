// How a job stands, in the list and on its own page.

import { html } from "./dom.js";
import { capitalised, count, counted, duration } from "./format.js";

export function isActive(job) {
  return job.state === "queued" || job.state === "running";
}

export function stateBadge(job) {
  const isCut = job.truncated && job.state === "succeeded";
  const label = isCut ? "File cut short" : capitalised(job.state);
  return html("span", { class: `badge ${isCut ? "cut" : job.state}` }, label);
}

export function progressBar(job) {
  // Until the file is read there is no whole to take a share of.
  const value = job.reading ? (job.state === "queued" ? 0 : null) : job.done;
  return html("progress", { max: job.total || 1, value, "aria-label": "Spectra done" });
}

export function progressText(job) {
  if (!job.total) return isActive(job) ? "Waiting to be read" : "No spectra";
  const whole = counted(job.total, "spectrum", "spectra");
  const parts = [
    job.state === "succeeded" ? whole : `${count(job.done)} of ${whole}`,
    job.reading && "still reading the file",
    job.skipped && `${count(job.skipped)} skipped`,
    job.rate && `${count(job.rate)} spectra/s`,
    isActive(job) && job.seconds_left && `${duration(job.seconds_left)} left`,
  ];
  return parts.filter(Boolean).join(" · ");
}

// The counts at the top of a job and of a report.

import { html } from "./dom.js";
import { count } from "./format.js";

/** A `number` that is null is not known yet. */
export function tile(label, number, note) {
  const parts = [
    html("span", {}, label),
    html("strong", {}, number === null ? "…" : count(number)),
  ];
  return html("div", { class: "card tile" }, parts, html("span", { class: "muted" }, note));
}

export function passingTile(name, passing, whileUnknown = "") {
  const note = passing ? `${count(passing.passing_1_percent)} at 1%` : whileUnknown;
  return tile(`${name} at 5% estimated error`, passing?.passing_5_percent ?? null, note);
}

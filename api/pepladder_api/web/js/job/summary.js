// A job's counts and histograms.

import { responsive } from "../chart.js";
import { card, html, replace } from "../dom.js";
import { hasProteins } from "../findings/links.js";
import { capitalised, count } from "../format.js";
import { histogram } from "../histogram.js";
import { passingTile, tile } from "../tiles.js";

export function summaryCards(signal) {
  let summary = null;
  const tiles = html("div", { class: "tiles" });
  const reasons = html("div");
  const chart = (name, title) =>
    responsive(signal, (width) => summary && histogram(summary[name], width, title, "Spectra"));
  const confidence = chart("confidence", "Probability that the whole peptide is right");
  const errors = chart("mass_error_ppm", "Precursor mass error (ppm)");

  /** `counts` are those of peptides and proteins, once they are known. */
  function update(latest, job, counts) {
    summary = latest;
    const speed = job.rate ? ` · ${count(job.rate)} spectra/s` : "";
    const waiting = counts?.problem ?? (job.finished_at ? "Counting" : "Counted when the job ends");
    replace(
      tiles,
      passingTile(job.settings.chimeric ? "Spectra and second peptides" : "Spectra", summary),
      passingTile("Peptides", counts?.peptides, waiting),
      hasProteins(job) && passingTile("Proteins", counts?.proteins, waiting),
      tile(
        "Spectra in all",
        summary.sequenced + summary.skipped,
        `${count(summary.skipped)} skipped${speed}`,
      ),
    );
    replace(reasons, skipReasons(summary));
    confidence.redraw();
    errors.redraw();
  }

  const charts = html(
    "div",
    { class: "charts" },
    card("Confidence", null, confidence.element),
    card("Mass error", null, errors.element),
    card("Reasons for skipping", null, reasons),
  );
  return { tiles, charts, update };
}

function skipReasons({ skip_reasons: reasons, skipped }) {
  if (!skipped) return html("p", { class: "muted" }, "No spectrum was skipped.");
  const items = Object.entries(reasons).map(([cause, number]) =>
    html(
      "li",
      {},
      html("span", {}, capitalised(cause)),
      html("strong", {}, count(number)),
      html("progress", { max: skipped, value: number, "aria-hidden": "true" }),
    ),
  );
  return html("ul", { class: "reasons" }, items);
}

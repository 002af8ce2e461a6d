// A job's counts and histograms.

import { COLOURS, bottomAxis, figure, leftAxis, responsive, scale } from "../chart.js";
import { card, html, replace, svg } from "../dom.js";
import { capitalised, count, counted, percent } from "../format.js";

const HEIGHT = 176;
const compact = new Intl.NumberFormat("en-US", { notation: "compact" }).format;

export function summaryCards(signal) {
  let summary = null;
  const tiles = html("div", { class: "tiles" });
  const reasons = html("div");
  const chart = (name, title) =>
    responsive(signal, (width) => summary && histogram(summary[name], width, title));
  const confidence = chart("confidence", "Probability that the whole peptide is right");
  const errors = chart("mass_error_ppm", "Precursor mass error (ppm)");

  function update(latest, job) {
    summary = latest;
    const done = summary.sequenced + summary.skipped;
    const share = (number) => `${percent(number, done)} of spectra`;
    const passing = (level) => {
      const number = summary[`passing_${level}_percent`];
      const title = `The best peptides, of which an estimated ${level}% are wrong.`;
      const note = job.settings.chimeric ? "second peptides included" : share(number);
      return tile(`Peptides at ${level}% estimated error`, number, note, title);
    };
    replace(
      tiles,
      passing(5),
      passing(1),
      tile("Spectra", done, job.rate ? `${count(job.rate)} spectra/s` : ""),
      tile("Skipped", summary.skipped, share(summary.skipped)),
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

function tile(label, number, note, title = null) {
  const parts = [html("span", {}, label), html("strong", {}, count(number))];
  return html("div", { class: "card tile", title }, parts, html("span", { class: "muted" }, note));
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

function histogram({ edges, counts }, width, title) {
  const x = scale(edges[0], edges.at(-1), 50, width - 12);
  const y = scale(0, 1.05 * Math.max(1, ...counts), HEIGHT - 38, 6);
  const bars = counts.map((number, bin) => {
    const [left, right] = [x(edges[bin]), x(edges[bin + 1])];
    const box = { x: left + 0.5, width: right - left - 1, y: y(number), height: y(0) - y(number) };
    const label = `${edges[bin]} to ${edges[bin + 1]}: ${counted(number, "peptide")}`;
    return svg("rect", { ...box, fill: COLOURS.accent }, svg("title", {}, label));
  });
  const left = leftAxis(y, x, "Peptides", { finest: 1, label: compact });
  return figure(width, HEIGHT, title, left, bars, bottomAxis(x, y(0), title));
}

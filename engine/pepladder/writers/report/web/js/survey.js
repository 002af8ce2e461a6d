// What the survey found in the run, and the run's mass errors from its start to its end.

import { COLOURS, bottomAxis, figure, keys, leftAxis, responsive, scale, stroke } from "./chart.js";
import { card, html, svg } from "./dom.js";
import { capitalised, fixed } from "./format.js";

const HEIGHT = 190;
const SERIES = { fragments: ["Fragments", COLOURS.b], precursor: ["Precursors", COLOURS.warm] };

export function surveyCards(survey, signal) {
  if (!survey.findings.length) return null;
  const lines = survey.findings.map((line) => html("li", {}, capitalised(line)));
  const findings = card("What the survey found", null, html("ul", { class: "findings" }, lines));
  const series = Object.keys(SERIES).filter((name) =>
    survey.mass_errors.some((point) => point[name] !== null),
  );
  if (!series.length) return findings;
  const plot = responsive(signal, (width) => drawErrors(survey, series, width));
  const hint = "A dot is one spectrum of the sample, as recorded. A line is the correction made.";
  const body = [plot.element, html("p", { class: "hint" }, hint)];
  const errors = card("Mass error over the run", keys(series.map((name) => SERIES[name])), body);
  return html("div", { class: "survey" }, findings, errors);
}

function drawErrors({ clock, mass_errors: points }, series, width) {
  const isTimed = clock === "retention_time";
  const when = (point) => (isTimed ? point.at / 60 : point.at);
  const [first, last] = [when(points[0]), when(points.at(-1))];
  const x = scale(first, last > first ? last : first + 1, 50, width - 12);
  const errors = series.map((name) => points.map((point) => point[name]));
  const y = scale(...reach(errors), HEIGHT - 38, 6);
  const within = (ppm) => y(Math.min(Math.max(ppm, y.low), y.high));

  function dots(name) {
    const [label, fill] = SERIES[name];
    const dot = (point) => {
      const place = { cx: x(when(point)), cy: within(point[name]), r: 2 };
      const title = svg("title", {}, `${label}: ${fixed(point[name], 1)} ppm`);
      return svg("circle", { ...place, fill, opacity: 0.4, class: name }, title);
    };
    return points.filter((point) => point[name] !== null).map(dot);
  }

  function correction(name) {
    const ppm = (point) => point[`${name}_correction`];
    if (!points.some(ppm)) return null;
    const steps = points.map((point, n) => [n ? "L" : "M", x(when(point)), within(ppm(point))]);
    return stroke(steps, SERIES[name][1], { "stroke-width": 2, class: "correction" });
  }

  return figure(
    width,
    HEIGHT,
    "Mass error over the run",
    leftAxis(y, x, "Error (ppm)"),
    stroke(["M", x.start, y(0), "H", x.end], COLOURS.unexplained),
    series.map(dots),
    series.map(correction),
    bottomAxis(x, y.start, isTimed ? "Retention time (min)" : "Spectrum"),
  );
}

/** Spans zero and the bulk of each series. Misread peptides lie far out, and go on the edge. */
function reach(series) {
  const ends = series.flatMap((errors) => {
    const sorted = errors.filter((error) => error !== null).sort((a, b) => a - b);
    const spared = Math.floor(0.1 * sorted.length);
    const [low, high] = [sorted[spared], sorted.at(-1 - spared)];
    return [low - 0.75 * (high - low), high + 0.75 * (high - low)];
  });
  return [1.1 * Math.min(-2, ...ends), 1.1 * Math.max(2, ...ends)];
}

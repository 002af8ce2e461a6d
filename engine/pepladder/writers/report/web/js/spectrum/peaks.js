// The figure of a spectrum: its sequence, its labelled peaks and their mass errors.

import { COLOURS, bottomAxis, figure, ionColour, leftAxis, scale, stroke, text } from "../chart.js";
import { svg } from "../dom.js";
import { LADDER_HEIGHT, drawLadder, ionLabel } from "./ladder.js";

const ERROR_HEIGHT = 80;
const LABEL_HEIGHT = 14;
const LEAST_LOSS_PIXELS = 6; // zooming in brings out the labels of smaller ones
const PPM_RANGES = [10, 20, 50, 100, 200, 500];

/** `range` is the m/z shown. Gives the drawing, and its scales for the pointer. */
export function drawSpectrum({ spectrum, candidate, second, tolerance, range, width, caption }) {
  const hasPeptide = candidate?.residues.length > 0;
  const captionHeight = caption ? 26 : 0;
  const top = captionHeight + (hasPeptide ? LADDER_HEIGHT : 0) + (second ? LADDER_HEIGHT : 0) + 6;
  const floor = top + (width < 600 ? 220 : 300);
  const x = scale(...range, 50, width - 14);
  const isShown = (mz) => mz >= x.low && mz <= x.high;
  const tallest = (keep) =>
    spectrum.intensity.reduce(
      (most, each, n) => (keep(spectrum.mz[n]) ? Math.max(most, each) : most),
      0,
    );
  const base = tallest(() => true);
  const y = scale(0, (112 * (tallest(isShown) || base)) / base, floor, top);
  const height = (intensity) => y((100 * intensity) / base);
  const fragments = ionsOf(candidate, second).filter((each) => isShown(each.observed_mz));
  const bottom = hasPeptide ? floor + 22 + ERROR_HEIGHT : floor;

  const matched = fragments.map((each) =>
    stroke(["M", x(each.observed_mz), floor, "V", height(each.intensity)], each.colour, {
      "stroke-width": each.loss ? 1.2 : 1.7,
      opacity: each.loss ? 0.6 : null,
      class: `ion-${each.ion} peptide-${each.component}`,
    }),
  );
  const drawing = figure(
    width,
    bottom + 38,
    hasPeptide ? `Spectrum labelled with the ions of ${candidate.row.peptidoform}` : "Spectrum",
    caption && [
      svg("rect", { width, height: bottom + 38, fill: "#fff" }),
      text(width / 2, 16, caption, { fill: COLOURS.ink, "font-size": 13 }),
    ],
    hasPeptide && drawLadder(candidate, width, captionHeight),
    second && drawLadder(second, width, captionHeight + LADDER_HEIGHT),
    leftAxis(y, x, "Relative intensity (%)"),
    stroke(sticks(spectrum, x, height, floor), hasPeptide ? COLOURS.unexplained : COLOURS.ink),
    matched,
    labels(fragments, x, height, top),
    hasPeptide && [
      stroke(["M", x.start, floor, "H", x.end], COLOURS.muted),
      errorPlot(fragments, tolerance, x, floor + 22, base),
    ],
    bottomAxis(x, bottom, svg("tspan", { "font-style": "italic" }, "m/z")),
  );
  return { drawing, x, top, floor, height };
}

/** A peak that both peptides explain goes to the first. */
export function ionsOf(candidate, second) {
  const of = (owner, component) =>
    (owner?.fragments ?? []).map((each) => ({
      ...each,
      component,
      colour: ionColour(each.ion, component),
    }));
  const taken = new Set(candidate?.fragments.map((each) => each.observed_mz));
  return [...of(candidate, 1), ...of(second, 2).filter((each) => !taken.has(each.observed_mz))];
}

/** The tallest peak in each quarter of a pixel, which bounds the work for profile data. */
function sticks(spectrum, x, height, floor) {
  const tops = new Map();
  for (const [n, mz] of spectrum.mz.entries()) {
    if (mz < x.low || mz > x.high) continue;
    const place = Math.round(4 * x(mz)) / 4;
    tops.set(place, Math.min(tops.get(place) ?? floor, height(spectrum.intensity[n])));
  }
  return [...tops].map(([place, top]) => ["M", place, floor, "V", top]);
}

/** Intact ions choose first, and step out of each other's way. A loss gets room or no label. */
function labels(fragments, x, height, top) {
  const isLoss = (each) => each.loss !== "";
  const tips = fragments.map((each) => ({
    each,
    x: x(each.observed_mz),
    y: height(each.intensity),
  }));
  const byClaim = tips
    .filter(({ each, y }) => !isLoss(each) || height(0) - y >= LEAST_LOSS_PIXELS)
    .sort((a, b) => isLoss(a.each) - isLoss(b.each) || a.y - b.y);
  const taken = [];
  const overlap = (a, b) =>
    Math.abs(a.x - b.x) < a.half + b.half && Math.abs(a.y - b.y) < LABEL_HEIGHT;
  const isClear = (place) =>
    tips.every((tip) => Math.abs(tip.x - place.x) >= place.half || tip.y > place.y + 2);

  return byClaim.map(({ each, ...tip }) => {
    const half = halfWidth(each);
    const above = (rise, shift = 0) => ({ x: tip.x + shift, y: tip.y - rise, half });
    const aside = (rise) => [above(rise, -half), above(rise, half)];
    // A label to one side is always raised, so that a line can show whose it is.
    const rises = isLoss(each) ? [21] : [21, 28, 35, 42, 49, 56];
    const free = [above(7), above(14), ...rises.flatMap((rise) => [above(rise), ...aside(rise)])]
      .filter(
        (place) => place.y > top + 6 && place.x - half >= x.start && place.x + half <= x.end + 12,
      )
      .filter((place) => !taken.some((other) => overlap(place, other)));
    const place = free.find(isClear) ?? (isLoss(each) ? null : free[0]);
    if (!place) return null;
    taken.push(place);
    const colour = each.colour;
    const font = isLoss(each) ? { "font-size": 10 } : { "font-size": 12.5, "font-weight": 600 };
    const isAway = tip.y - place.y > 10;
    const dotted = { "stroke-dasharray": "1 2", opacity: 0.8 };
    return [
      isAway && stroke(["M", tip.x, tip.y - 2, "L", place.x, place.y + 5], colour, dotted),
      text(place.x, place.y, ionLabel(each), { fill: colour, class: "ion-label", ...font }),
    ];
  });
}

function halfWidth({ number, charge, loss }) {
  return 5 + 2.6 * String(number).length + 5.5 * (charge > 1) + (loss ? 4 + 3.6 * loss.length : 0);
}

/** In daltons for an ion trap. Else in ppm, and an error past the range is an arrow at its edge. */
function errorPlot(fragments, tolerance, x, top, base) {
  const daltons = parseFloat(tolerance) / (tolerance.endsWith("ppm") ? 1000 : 1);
  const isCoarse = daltons > 0.1;
  const errorOf = (each) => (isCoarse ? 1e-6 * each.error_ppm * each.mz : each.error_ppm);
  const sizes = fragments.map((each) => Math.abs(each.error_ppm)).sort((a, b) => a - b);
  const usual = sizes[Math.floor(0.85 * sizes.length)] ?? 0;
  const limit = isCoarse
    ? daltons
    : (PPM_RANGES.find((each) => each >= usual) ?? PPM_RANGES.at(-1));
  const y = scale(-1.3 * limit, 1.3 * limit, top + ERROR_HEIGHT, top);
  const marks = fragments.map((each) => {
    const [error, place] = [errorOf(each), x(each.observed_mz)];
    const paint = { fill: each.colour, opacity: each.loss ? 0.4 : 0.85 };
    if (Math.abs(error) > 1.1 * limit) {
      const side = Math.sign(error);
      return stroke(
        ["M", place, y(1.27 * side * limit), "l", 3, 5 * side, "h", -6, "z"],
        "none",
        paint,
      );
    }
    const r = (2 + 2.5 * Math.sqrt(each.intensity / base)).toFixed(1);
    return svg("circle", { cx: place.toFixed(2), cy: y(error).toFixed(2), r, ...paint });
  });
  const title = isCoarse ? "Error (Da)" : "Error (ppm)";
  return [leftAxis(y, x, title, { values: [-limit, 0, limit] }), marks];
}

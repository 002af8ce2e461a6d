// The figure of a spectrum: its sequence, its labelled peaks and their mass errors.

import { COLOURS, bottomAxis, figure, leftAxis, scale, stroke, text } from "../chart.js";
import { svg } from "../dom.js";
import { LADDER_HEIGHT, drawLadder, ionLabel } from "./ladder.js";

const ERROR_HEIGHT = 72;
const LABEL_HEIGHT = 14;

/** `range` is the m/z shown. Gives the drawing, and its scales for the pointer. */
export function drawSpectrum({ spectrum, candidate, tolerance, range, width, caption }) {
  const hasPeptide = candidate?.residues.length > 0;
  const captionHeight = caption ? 26 : 0;
  const top = captionHeight + (hasPeptide ? LADDER_HEIGHT : 0) + 6;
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
  const fragments = (candidate?.fragments ?? []).filter((each) => isShown(each.observed_mz));
  const bottom = hasPeptide ? floor + 22 + ERROR_HEIGHT : floor;

  const matched = fragments.map((each) =>
    stroke(["M", x(each.observed_mz), floor, "V", height(each.intensity)], COLOURS[each.ion], {
      "stroke-width": each.loss ? 1.1 : 1.7,
      class: `ion-${each.ion}`,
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
    leftAxis(y, x, "Relative intensity (%)"),
    stroke(sticks(spectrum, x, height, floor), COLOURS.unexplained),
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

/** Intact ions choose first, and climb out of each other's way. A loss gets room or no label. */
function labels(fragments, x, height, top) {
  const isLoss = (each) => each.loss !== "";
  const byClaim = [...fragments].sort((a, b) => isLoss(a) - isLoss(b) || b.intensity - a.intensity);
  const taken = [];
  return byClaim.map((each) => {
    const [centre, tip, half] = [x(each.observed_mz), height(each.intensity), halfWidth(each)];
    const beside = taken.filter((label) => Math.abs(label.centre - centre) < label.half + half);
    const free = Array.from({ length: isLoss(each) ? 3 : 9 }, (_, n) => tip - 7 * (n + 1)).filter(
      (y) => y > top + 6 && beside.every((label) => Math.abs(label.y - y) >= LABEL_HEIGHT),
    );
    const near = fragments.filter((other) => Math.abs(x(other.observed_mz) - centre) < half);
    const clear = free.find((y) => near.every((other) => height(other.intensity) > y + 2));
    const y = clear ?? (isLoss(each) ? undefined : free[0]);
    if (y === undefined) return null;
    taken.push({ centre, half, y });
    const colour = COLOURS[each.ion];
    const font = isLoss(each) ? { "font-size": 10 } : { "font-size": 12.5, "font-weight": 600 };
    const dotted = { "stroke-dasharray": "1 2", opacity: 0.6 };
    return [
      tip - y > 10 && stroke(["M", centre, tip - 2, "V", y + 5], colour, dotted),
      text(centre, y, ionLabel(each), { fill: colour, class: "ion-label", ...font }),
    ];
  });
}

function halfWidth({ number, charge, loss }) {
  return 5 + 2.6 * String(number).length + 5.5 * (charge > 1) + (loss ? 4 + 3.6 * loss.length : 0);
}

/** In the unit of the job's fragment tolerance, which is also its range. */
function errorPlot(fragments, tolerance, x, top, base) {
  const limit = parseFloat(tolerance);
  const unit = tolerance.endsWith("ppm") ? "ppm" : "Da";
  const y = scale(-1.15 * limit, 1.15 * limit, top + ERROR_HEIGHT, top);
  const dots = fragments.map((each) => {
    const error = unit === "ppm" ? each.error_ppm : each.observed_mz - each.mz;
    const r = (2 + 2.5 * Math.sqrt(each.intensity / base)).toFixed(1);
    const place = { cx: x(each.observed_mz).toFixed(2), cy: y(error).toFixed(2), r };
    return svg("circle", { ...place, fill: COLOURS[each.ion], opacity: each.loss ? 0.4 : 0.85 });
  });
  return [leftAxis(y, x, `Error (${unit})`, { values: [-limit, 0, limit] }), dots];
}

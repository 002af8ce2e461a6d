// Zooming in on a spectrum's figure, and reading its peaks with the pointer.

import { COLOURS, responsive } from "../chart.js";
import { button, html, replace, svg } from "../dom.js";
import { fixed } from "../format.js";
import { drawSpectrum, ionsOf } from "./peaks.js";

const HINT = "Drag to zoom in, double-click to zoom out. Point at a peak to read it.";
const NARROWEST_MZ = 0.1;
const PRINT_WIDTH = 1000;
const DRAG_PIXELS = 5;

export function spectrumPlot(spectrum, second, source, signal) {
  const margin = Math.max(10, 0.03 * (spectrum.mz.at(-1) - spectrum.mz[0]));
  const whole = [spectrum.mz[0] - margin, spectrum.mz.at(-1) + margin];
  const tolerance = spectrum.fragment_tol;
  const readout = html("p", { class: "hint readout" }, HINT);
  const overlay = svg("g", { "pointer-events": "none" });
  let range = whole;
  let candidate, shown, dragStart;

  const draw = (options) =>
    drawSpectrum({ spectrum, candidate, second, tolerance, range, ...options });
  const box = responsive(signal, (width) => {
    shown = draw({ width });
    shown.drawing.append(replace(overlay));
    return shown.drawing;
  });

  function zoomTo(low, high) {
    const width = Math.min(Math.max(high - low, NARROWEST_MZ), whole[1] - whole[0]);
    const start = Math.min(Math.max((low + high - width) / 2, whole[0]), whole[1] - width);
    range = [start, start + width];
    box.redraw();
  }

  function zoomBy(factor, centre = (range[0] + range[1]) / 2) {
    zoomTo(...range.map((end) => centre + (end - centre) * factor));
  }

  function pixelOf(event) {
    const pixel = event.clientX - box.element.getBoundingClientRect().left;
    return Math.min(Math.max(pixel, shown.x.start), shown.x.end);
  }

  function showSelection(pixel) {
    const across = { x: Math.min(pixel, dragStart), width: Math.abs(pixel - dragStart) };
    const down = { y: shown.top, height: shown.floor - shown.top };
    replace(overlay, svg("rect", { ...across, ...down, fill: COLOURS.accent, opacity: 0.12 }));
  }

  function showPeak(pixel) {
    let peak = -1;
    for (const [n, mz] of spectrum.mz.entries()) {
      const isNear = mz >= range[0] && mz <= range[1] && Math.abs(shown.x(mz) - pixel) <= 4;
      if (isNear && !(spectrum.intensity[peak] > spectrum.intensity[n])) peak = n;
    }
    const [mz, intensity] = [spectrum.mz[peak], spectrum.intensity[peak]];
    const ring = { r: 4, fill: "none", stroke: COLOURS.ink };
    replace(
      overlay,
      peak >= 0 && svg("circle", { cx: shown.x(mz), cy: shown.height(intensity), ...ring }),
    );
    readout.textContent = peak < 0 ? HINT : describePeak(mz, intensity, ionsOf(candidate, second));
  }

  const handlers = {
    pointerdown(event) {
      if (event.button !== 0) return;
      dragStart = pixelOf(event);
      box.element.setPointerCapture(event.pointerId);
    },
    pointermove: (event) => (dragStart ? showSelection : showPeak)(pixelOf(event)),
    pointerup(event) {
      const ends = [dragStart, pixelOf(event)].sort((a, b) => a - b);
      if (dragStart && ends[1] - ends[0] > DRAG_PIXELS) zoomTo(...ends.map(shown.x.invert));
      dragStart = null;
      showPeak(pixelOf(event));
    },
    pointercancel() {
      dragStart = null;
      replace(overlay);
    },
    dblclick: () => zoomTo(...whole),
    wheel(event) {
      if (!event.ctrlKey) return; // a pinch; the plain wheel goes on scrolling the page
      event.preventDefault();
      zoomBy(Math.exp(event.deltaY / 200), shown.x.invert(pixelOf(event)));
    },
  };
  for (const [name, handler] of Object.entries(handlers))
    box.element.addEventListener(name, handler);
  box.element.classList.add("zoomable");

  return {
    element: html("div", {}, box.element, readout),
    buttons: [
      button("+", () => zoomBy(0.5), { "aria-label": "Zoom in" }),
      button("−", () => zoomBy(2), { "aria-label": "Zoom out" }),
      button("Show all", () => zoomTo(...whole)),
    ],
    annotate(chosen) {
      candidate = chosen;
      box.redraw();
    },
    forPrint() {
      const row = candidate?.row;
      const peptide =
        row?.rank &&
        `m/z ${fixed(row.precursor_mz, 4)}, ${row.charge}+, confidence ${fixed(row.confidence, 2)}`;
      return draw({ width: PRINT_WIDTH, caption: peptide ? `${source}: ${peptide}` : source })
        .drawing;
    },
  };
}

function describePeak(mz, intensity, fragments) {
  const ions = fragments
    .filter((each) => each.observed_mz === mz)
    .map(({ ion, number, charge, loss, error_ppm, component }) => {
      const whose = component === 2 ? "second peptide's " : "";
      return `${whose}${ion}${number}${loss && `−${loss}`} (${charge}+), ${fixed(error_ppm, 1)} ppm`;
    });
  return [`m/z ${fixed(mz, 4)}`, `intensity ${intensity.toPrecision(3)}`, ...ions].join(" · ");
}

// What all figures share. They are styled by attributes alone, so a saved one looks the same.

import { html, replace, svg } from "./dom.js";

export const COLOURS = {
  ink: "#1b2a32",
  muted: "#5b6b74",
  grid: "#e6ebee",
  unexplained: "#96a3aa",
  accent: "#14566a",
  pale: "#d5dde1",
  warm: "#c2610c",
  b: "#1a66cc",
  y: "#d1332e",
  a: "#2b8a3e",
};
const OF_SECOND_PEPTIDE = { b: "#7b2cbf", y: "#c96a00", a: "#0b8f8f" };

export function ionColour(ion, component) {
  return (component === 2 ? OF_SECOND_PEPTIDE : COLOURS)[ion];
}

export function figure(width, height, label, ...content) {
  const style = { "font-family": "Inter, Helvetica, Arial, sans-serif", "font-size": 11 };
  const size = { width, height, viewBox: `0 0 ${width} ${height}` };
  const role = { role: "img", "aria-label": label };
  return svg("svg", { ...size, ...style, ...role, fill: COLOURS.muted }, content);
}

export function text(x, y, content, attributes = {}) {
  return svg(
    "text",
    { x: rounded(x), y: rounded(y), "text-anchor": "middle", ...attributes },
    content,
  );
}

/** `d` is a list of commands and numbers. */
export function stroke(d, colour, attributes = {}) {
  const steps = d.flat().map((each) => (typeof each === "number" ? rounded(each) : each));
  return svg("path", { d: steps.join(" "), fill: "none", stroke: colour, ...attributes });
}

function rounded(number) {
  return Math.round(number * 100) / 100;
}

/** Maps low..high to the pixels start..end. */
export function scale(low, high, start, end) {
  const place = (value) => start + ((value - low) / (high - low)) * (end - start);
  const invert = (pixel) => low + ((pixel - start) / (end - start)) * (high - low);
  return Object.assign(place, { low, high, start, end, invert });
}

function ticks({ low, high, start, end }, spacing, finest = 0) {
  const rough = Math.max((high - low) / Math.max(Math.abs(end - start) / spacing, 1), finest);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.ceil(low / step - 1e-9);
  const length = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length }, (_, n) => Number(((first + n) * step).toPrecision(12)) + 0);
}

function plain(value) {
  return String(value).replace("-", "−");
}

export function bottomAxis(x, y, title, finest = 0) {
  const values = ticks(x, finest ? 26 : 52, finest);
  return [
    stroke(
      ["M", x.start, y, "H", x.end, ...values.map((v) => ["M", x(v), y, "v", 4])],
      COLOURS.muted,
    ),
    values.map((value) => text(x(value), y + 16, plain(value))),
    title && text((x.start + x.end) / 2, y + 33, title, { fill: COLOURS.ink }),
  ];
}

export function leftAxis(y, x, title, { values, finest, label = plain } = {}) {
  values ??= ticks(y, 28, finest);
  const turned = `translate(11 ${(y.start + y.end) / 2}) rotate(-90)`;
  return [
    stroke(
      values.map((value) => ["M", x.start, y(value), "H", x.end]),
      COLOURS.grid,
    ),
    values.map((value) => text(x.start - 7, y(value) + 4, label(value), { "text-anchor": "end" })),
    text(0, 0, title, { transform: turned, fill: COLOURS.ink }),
  ];
}

/** A legend, from pairs of a label and its colour. */
export function keys(pairs) {
  const key = ([label, fill]) => {
    const dot = svg("svg", { width: 10, height: 10 }, svg("circle", { cx: 5, cy: 5, r: 4, fill }));
    return html("span", {}, dot, label);
  };
  return html("div", { class: "keys" }, pairs.map(key));
}

/** A box whose figure is drawn for its real width, so that text keeps its size. */
export function responsive(signal, draw) {
  const element = html("div", { class: "figure" });
  let width = 0;
  const redraw = () => {
    width = element.clientWidth;
    if (width) replace(element, draw(width));
  };
  const observer = new ResizeObserver(() => {
    if (element.clientWidth !== width) requestAnimationFrame(redraw);
  });
  observer.observe(element);
  signal.addEventListener("abort", () => observer.disconnect());
  return { element, redraw };
}

export function saveFigure(drawing, name) {
  // A title may hold characters that XML forbids.
  const markup = new XMLSerializer()
    .serializeToString(drawing)
    .replace(/[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]/g, " ");
  const href = URL.createObjectURL(new Blob([markup], { type: "image/svg+xml" }));
  html("a", { href, download: `${name}.svg` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

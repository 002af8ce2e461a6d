// A peptide with each residue shaded by its confidence.

import { html } from "./dom.js";
import { fixed } from "./format.js";

// They differ in lightness, so they stay apart with any colour vision, and in print.
const SHADES = [
  { from: 0.9, label: "≥ 0.9", fill: "#14566a", ink: "#ffffff" },
  { from: 0.7, label: "≥ 0.7", fill: "#6fb0bd", ink: "#0b2530" },
  { from: 0.5, label: "≥ 0.5", fill: "#c2dfe2", ink: "#0b2530" },
  { from: 0, label: "< 0.5", fill: "#fdf3de", ink: "#7a4a08" },
];
// A Unimod name may hold brackets of its own.
const TAG = String.raw`\[(?:[^\[\]]|\[[^\[\]]*\])+\]`;
const RESIDUE = new RegExp(`(?:((?:${TAG})+)-)?([A-Z])((?:-?${TAG})*)`, "g");

export function shade(confidence) {
  return SHADES.find(({ from }) => confidence >= from) ?? SHADES.at(-1);
}

/** The letters of a ProForma peptide, each with its own and its terminus' modifications. */
export function residuesOf(peptidoform) {
  return [...peptidoform.matchAll(RESIDUE)].map(([spelling, before = "", letter, after]) => {
    const tags = (before + after).match(new RegExp(TAG, "g")) ?? [];
    return { spelling, letter, modifications: tags.map((tag) => tag.slice(1, -1)) };
  });
}

export function abbreviation(modification) {
  const known = { Carbamidomethyl: "cam", Oxidation: "ox", Phospho: "ph", Acetyl: "ac" };
  if (/^[+-]/.test(modification)) return modification[0] + Math.abs(modification).toFixed(2);
  return known[modification] ?? modification.slice(0, 5).toLowerCase();
}

/** `tag` is a searched stretch to underline. */
export function shadedPeptide(row, tag = "") {
  const wanted = tag.replace(/\s/g, "").toUpperCase().replaceAll("I", "L");
  const start = wanted ? row.sequence.indexOf(wanted) : -1;
  const tiles = residuesOf(row.peptidoform).map(({ spelling, letter, modifications }, place) => {
    const confidence = row.residue_confidence[place];
    const isFound = start >= 0 && place >= start && place < start + wanted.length;
    const tile = html(
      "span",
      { class: isFound && "found", title: `${spelling}: ${fixed(confidence, 2)}` },
      letter,
      modifications.length > 0 && html("small", {}, modifications.map(abbreviation).join(",")),
    );
    return painted(tile, shade(confidence));
  });
  return html("span", { class: "peptide", role: "img", "aria-label": row.peptidoform }, tiles);
}

export function shadeLegend() {
  const steps = SHADES.map((each) => painted(html("span", {}, each.label), each));
  return html("div", { class: "legend" }, "Residue confidence", html("div", {}, steps));
}

function painted(element, { fill, ink }) {
  Object.assign(element.style, { backgroundColor: fill, color: ink });
  return element;
}

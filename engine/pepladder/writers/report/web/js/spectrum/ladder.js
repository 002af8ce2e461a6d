// The sequence with its cleavage marks: b ions hang below to the left, y ions above to the right.

import { ionColour, stroke, text } from "../chart.js";
import { svg } from "../dom.js";
import { fixed } from "../format.js";
import { abbreviation, shade } from "../peptide.js";

export const LADDER_HEIGHT = 84;
const PITCH = 40;
const TILE = 28;

/** For each bond, N to C, the number of its b and its y ion if that has a peak. */
export function cleavages({ residues, fragments }) {
  const seen = (ion, number) =>
    fragments.some((each) => each.ion === ion && each.number === number && !each.loss) && number;
  return residues
    .slice(1)
    .map((_, n) => ({ b: seen("b", n + 1), y: seen("y", residues.length - n - 1) }));
}

export function drawLadder(candidate, width, top) {
  const middle = LADDER_HEIGHT / 2;
  const tiles = candidate.residues.map(({ letter, modifications }, place) => {
    const confidence = candidate.row.residue_confidence[place];
    const { fill, ink } = shade(confidence);
    const x = (place + 0.5) * PITCH;
    const tags = modifications.map(abbreviation).join(",");
    const box = { x: x - TILE / 2, y: middle - 17, width: TILE, height: 34, rx: 4, fill };
    return svg(
      "g",
      { fill: ink },
      svg(
        "title",
        {},
        `${[letter, ...modifications].join(" ")}: confidence ${fixed(confidence, 2)}`,
      ),
      svg("rect", box),
      text(x, middle + (tags ? 3 : 7), letter, { "font-size": 19, "font-weight": 600 }),
      tags && text(x, middle + 13, tags, { "font-size": Math.min(9, 46 / tags.length) }),
    );
  });
  const marks = cleavages(candidate).map((ions, bond) =>
    [
      ["b", 1],
      ["y", -1],
    ].map(([ion, side]) => {
      const [x, end] = [(bond + 1) * PITCH, middle + side * 23];
      const colour = ionColour(ion, candidate.row.component);
      const label = ionLabel({ ion, number: ions[ion], charge: 1, loss: "" });
      return (
        ions[ion] && [
          stroke(["M", x, middle, "V", end, "h", -side * 11], colour, { "stroke-width": 1.8 }),
          text(x - side * 8, end + (side > 0 ? 13 : -7), label, { fill: colour }),
        ]
      );
    }),
  );
  const full = candidate.residues.length * PITCH;
  const size = Math.min(1, width / full);
  const place = `translate(${(width - size * full) / 2} ${top + middle * (1 - size)}) scale(${size})`;
  return svg("g", { class: "ladder", transform: place }, tiles, marks);
}

/** Such as y₇²⁺−H₂O, set in plain characters that every editor's fonts have. */
export function ionLabel({ ion, number, charge, loss }) {
  const pieces = [
    [ion, 0],
    [String(number), 2.5],
  ];
  if (charge > 1) pieces.push([`${charge}+`, -4]);
  for (const part of (loss && `−${loss}`).match(/\d+|\D+/g) ?? []) {
    pieces.push([part, /\d/.test(part) ? 2.5 : 0]);
  }
  return pieces.map(([content, drop], n) => {
    const dy = drop - (pieces[n - 1]?.[1] ?? 0);
    return svg("tspan", { dy: dy || null, "font-size": drop ? 8.5 : null }, content);
  });
}

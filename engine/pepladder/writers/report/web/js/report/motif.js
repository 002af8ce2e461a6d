// A sequence logo (Schneider and Stephens, 1990) of the peptides of one length.

import { COLOURS, figure, leftAxis, scale, text } from "../chart.js";
import { svg } from "../dom.js";

const HEIGHT = 150;
const LETTERS = 19; // I counts as L
const MOST_BITS = Math.log2(LETTERS);
const CAPITAL = 0.73; // of a font's size, is the height of its capitals
const INKS = { DE: COLOURS.y, KRH: COLOURS.b, GSTYC: COLOURS.a, NQ: "#7b2cbf" };

export function drawMotif({ peptides, places }, width) {
  const x = scale(0, places.length, 44, width - 6);
  const columns = places.map((counts) => {
    const shares = Object.entries(counts).map(([letter, n]) => [letter, n / peptides]);
    const entropy = -shares.reduce((sum, [, share]) => sum + share * Math.log2(share), 0);
    const byChance = (LETTERS - 1) / (2 * Math.LN2 * peptides); // few peptides always look alike
    return { shares, bits: Math.max(MOST_BITS - entropy - byChance, 0) };
  });
  const y = scale(0, 1.05 * Math.max(1, ...columns.map(({ bits }) => bits)), HEIGHT - 20, 6);
  const stacks = columns.map(({ shares, bits }, place) => {
    let below = 0;
    const letters = shares
      .sort((a, b) => a[1] - b[1])
      .map(([letter, share]) => {
        const [floor, height] = [y(below), y(0) - y(share * bits)];
        below += share * bits;
        const size = `scale(${(x(0.94) - x(0)) / 10} ${height / (10 * CAPITAL)})`;
        const fill = Object.entries(INKS).find(([group]) => group.includes(letter))?.[1];
        const font = {
          "font-size": 10,
          "font-weight": 700,
          textLength: 10,
          lengthAdjust: "spacingAndGlyphs",
        };
        const title = svg("title", {}, `${letter}${place + 1}: ${Math.round(100 * share)}%`);
        const transform = `translate(${x(place + 0.5)} ${floor}) ${size}`;
        return (
          height > 1 &&
          text(0, 0, [letter, title], { transform, fill: fill ?? COLOURS.ink, ...font })
        );
      });
    return [letters, text(x(place + 0.5), y(0) + 15, String(place + 1))];
  });
  const label = `Motif of the peptides of ${places.length} residues`;
  return figure(width, HEIGHT, label, leftAxis(y, x, "Bits"), stacks);
}

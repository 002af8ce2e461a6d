import { COLOURS, bottomAxis, figure, leftAxis, scale } from "./chart.js";
import { svg } from "./dom.js";
import { compact, count } from "./format.js";

const HEIGHT = 176;

/** `counted` names what the bars count. Paler bars may stand `behind` them. */
export function histogram({ edges, counts, behind = [] }, width, title, counted, finest = 0) {
  const x = scale(edges[0], edges.at(-1), 50, width - 12);
  const y = scale(0, 1.05 * Math.max(1, ...counts, ...behind), HEIGHT - 38, 6);
  const bar = (fill) => (number, bin) => {
    const [left, right] = [x(edges[bin]), x(edges[bin + 1])];
    const across = { x: left + 0.5, width: Math.max(right - left - 1, 0.5) };
    const span = finest ? (edges[bin] + edges[bin + 1]) / 2 : `${edges[bin]} to ${edges[bin + 1]}`;
    const label = svg("title", {}, `${span}: ${count(number)}`);
    return svg("rect", { ...across, y: y(number), height: y(0) - y(number), fill }, label);
  };
  return figure(
    width,
    HEIGHT,
    title,
    leftAxis(y, x, counted, { finest: 1, label: compact }),
    behind.map(bar(COLOURS.pale)),
    counts.map(bar(COLOURS.accent)),
    bottomAxis(x, y(0), title, finest),
  );
}

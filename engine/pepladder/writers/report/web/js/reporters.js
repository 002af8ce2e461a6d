// The intensities of an isobaric label's reporter ions, as an object by channel.

import { COLOURS, figure, leftAxis, scale, text } from "./chart.js";
import { svg } from "./dom.js";
import { amount, compact } from "./format.js";

const HEIGHT = 150;

/** The lightest first. An object puts names such as "131" before "127N". */
function inOrder(reporters) {
  return Object.entries(reporters).sort(([a], [b]) => parseInt(a) - parseInt(b));
}

function bars(reporters, x, y) {
  return inOrder(reporters).map(([channel, height], n) => {
    const across = { x: x(n + 0.1), width: x(0.8) - x(0) };
    const box = { ...across, y: y(height), height: y(0) - y(height), fill: COLOURS.accent };
    return svg("rect", box, svg("title", {}, `${channel}: ${amount(height)}`));
  });
}

/** Small enough for a table's cell. */
export function reporterSketch(reporters) {
  const heights = Object.values(reporters ?? {});
  if (!heights.length) return "";
  const x = scale(0, heights.length, 0, 7 * heights.length);
  const label = inOrder(reporters).map(([name, each]) => `${name}: ${amount(each)}`);
  const y = scale(0, Math.max(...heights) || 1, 20, 0);
  return figure(x.end, 20, label.join(", "), bars(reporters, x, y));
}

export function drawReporters(reporters, width) {
  const channels = inOrder(reporters).map(([channel]) => channel);
  const x = scale(0, channels.length, 56, Math.min(width - 12, 56 + 64 * channels.length));
  const y = scale(0, 1.2 * Math.max(...Object.values(reporters)) || 1, HEIGHT - 22, 6);
  const labels = channels.map((channel, n) => [
    text(x(n + 0.5), y(0) + 16, channel, { fill: COLOURS.ink }),
    text(x(n + 0.5), y(reporters[channel]) - 4, amount(reporters[channel])),
  ]);
  const axis = leftAxis(y, x, "Intensity", { label: compact });
  return figure(width, HEIGHT, "Reporter ions", axis, bars(reporters, x, y), labels);
}

// The NC-spectrum graph: nodes by mass and by their own evidence, with the chosen path on top.

import { COLOURS, bottomAxis, figure, leftAxis, scale, stroke, text } from "../chart.js";
import { html, replace, svg } from "../dom.js";
import { fixed } from "../format.js";
import { abbreviation, residuesOf } from "../peptide.js";

const HEIGHT = 270;
const MOST_LOG_ODDS = 7;
const LEAST_WIDTH = 640;
const COMPLEMENT = "#c77700";
const PATH = { "stroke-width": 2.2 };
const GAP = { ...PATH, "stroke-dasharray": "5 3" };
const MARKS = {
  path: { r: 4.5, fill: COLOURS.accent, stroke: "#fff" },
  complement: { r: 3.2, fill: "#fff", stroke: COMPLEMENT, "stroke-width": 1.4 },
  other: { r: 2.2, fill: COLOURS.unexplained },
};

export function drawGraph({ nodes, edges, path }, room) {
  const width = Math.max(room, LEAST_WIDTH);
  const x = scale(0, nodes.at(-1).mass, 58, width - 18);
  const y = probabilityScale(HEIGHT - 46, 40);
  const point = (node) => [x(nodes[node].mass), y(nodes[node].probability)];
  const line = ({ source, target }) => ["M", ...point(source), "L", ...point(target)];
  const isOnPath = ({ source, target }) =>
    path.includes(source) && path[path.indexOf(source) + 1] === target;
  const complements = new Set(path.map((node) => nodes[node].complement));
  const focus = svg("g", { "pointer-events": "none" });

  function showNeighbours(node) {
    const [cx, cy] = point(nodes[node].complement);
    const own = edges.filter((edge) => edge.source === node || edge.target === node);
    const ring = svg("circle", { cx, cy, ...MARKS.complement, r: 7, fill: "none" });
    replace(focus, stroke(own.map(line), COLOURS.ink), ring);
  }

  function mark(node, kind) {
    const [cx, cy] = point(node).map((each) => each.toFixed(2));
    const { mass, probability } = nodes[node];
    const hover = {
      onpointerenter: () => showNeighbours(node),
      onpointerleave: () => replace(focus),
    };
    const label = svg("title", {}, `${fixed(mass, 3)} Da, probability ${fixed(probability, 2)}`);
    return svg("circle", { cx, cy, class: `node-${kind}`, ...MARKS[kind], ...hover }, label);
  }

  function pathEdge(edge) {
    const residues = residuesOf(edge.label);
    const spelling = residues.map(({ letter, modifications }) => [
      letter,
      modifications.map((each) => svg("tspan", { "font-size": 9 }, abbreviation(each))),
    ]);
    const [[left, start], [right]] = [point(edge.source), point(edge.target)];
    const font = { fill: COLOURS.ink, "font-size": 14, "font-weight": 600, class: "step" };
    return [
      stroke(["M", left, 8, "V", start], COLOURS.unexplained, { "stroke-dasharray": "1 3" }),
      stroke(line(edge), COLOURS.accent, residues.length > 1 ? GAP : PATH),
      text((left + right) / 2, 22, spelling, font),
    ];
  }

  const rest = [...nodes.keys()].filter((node) => !path.includes(node));
  return figure(
    width,
    HEIGHT,
    `Graph of ${nodes.length} nodes, with a path through ${path.length} of them`,
    leftAxis(y, x, "Cleavage probability", { values: [0.01, 0.1, 0.5, 0.9, 0.99] }),
    stroke(edges.filter((edge) => !isOnPath(edge)).map(line), "#cfd7db", { "stroke-width": 0.7 }),
    rest.map((node) => mark(node, complements.has(node) ? "complement" : "other")),
    edges.filter(isOnPath).map(pathEdge),
    stroke(["M", x.end, 8, "V", y(1)], COLOURS.unexplained, { "stroke-dasharray": "1 3" }),
    focus,
    path.map((node) => mark(node, "path")),
    bottomAxis(x, HEIGHT - 38, "Mass from the N-terminus (Da)"),
  );
}

/** By log odds, which spreads out the many nodes that are nearly ruled out. */
function probabilityScale(start, end) {
  const linear = scale(-MOST_LOG_ODDS, MOST_LOG_ODDS, start, end);
  const bounded = (odds) => Math.min(Math.max(Math.log(odds), linear.low), linear.high);
  return Object.assign((chance) => linear(bounded(chance / (1 - chance))), { start, end });
}

export function graphLegend() {
  const key = (label, sample) =>
    html("span", {}, svg("svg", { width: 20, height: 12 }, sample), label);
  const dot = (kind) => svg("circle", { cx: 12, cy: 6, ...MARKS[kind] });
  return html(
    "div",
    { class: "keys" },
    key("On the path", dot("path")),
    key("Its complement", dot("complement")),
    key("Other node", dot("other")),
    key("Several residues", stroke(["M", 0, 6, "h", 20], COLOURS.accent, GAP)),
  );
}

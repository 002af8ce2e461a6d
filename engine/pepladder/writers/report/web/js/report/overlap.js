// The peptides that the runs have in common.

import { responsive } from "../chart.js";
import { card, html } from "../dom.js";
import { count, percent } from "../format.js";
import { histogram } from "../histogram.js";
import { tableOf } from "../table.js";

export function overlapCards({ shared, in_runs: counts }, files, signal) {
  const runs = [...shared.keys()];
  const cell = (row, column) => {
    const [both, own] = [shared[row][column], shared[row][row]];
    const title = `${percent(both, own)} of those in ${files[row]} are in ${files[column]}`;
    const element = html("span", { class: "share", title }, count(both));
    element.style.setProperty("--share", row === column ? 0 : both / (own || 1));
    return element;
  };
  const columns = [
    { title: "Run", cell: (row) => html("span", { class: "few" }, `${row + 1}. ${files[row]}`) },
    ...runs.map((column) => ({ title: String(column + 1), number: (row) => cell(row, column) })),
  ];
  const hint = [
    "The darker a cell, the more of its row's peptides are in its column's run. ",
    "The error rate is that of all runs together, so a run's own count may differ from the one above.",
    runs.length < files.length && ` These are the first ${runs.length} runs.`,
  ];
  const edges = [...Array(counts.length + 1).keys()].map((n) => n + 0.5);
  const draw = (width) =>
    histogram({ edges, counts }, width, "Runs that have the peptide", "Peptides", 1);
  return html(
    "div",
    { class: "with-aside" },
    card(
      "Peptides that two runs share",
      null,
      tableOf(columns, runs),
      html("p", { class: "hint readout" }, hint),
    ),
    card("Overlap", null, responsive(signal, draw).element),
  );
}

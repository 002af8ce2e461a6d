// The peptides that were considered. Picking one labels the peaks with its ions.

import { html, replace } from "../dom.js";
import { fixed } from "../format.js";
import { shadedPeptide } from "../peptide.js";
import { cleavages } from "./ladder.js";

const TITLES = ["Rank", "Peptide", "Confidence", "Cleavages seen", "Error (ppm)", "z", "Pass"];

export function candidateTable(onChoose) {
  const body = html("tbody");
  const heads = TITLES.map((title, n) =>
    html("th", { scope: "col", class: n > 1 && "number" }, title),
  );
  const table = html("table", { class: "rows" }, html("thead", {}, html("tr", {}, heads)), body);
  let chosenRank = 1;

  function tableRow(candidate) {
    const { row } = candidate;
    const sites = cleavages(candidate);
    const numbers = [
      fixed(row.confidence, 3),
      `${sites.filter(({ b, y }) => b || y).length} of ${sites.length}`,
      fixed(row.mass_error_ppm, 1),
      row.charge,
      row.method,
    ];
    const radio = html("input", {
      type: "radio",
      name: "candidate",
      checked: row.rank === chosenRank,
    });
    const onclick = () => {
      radio.checked = true;
      chosenRank = row.rank;
      onChoose(candidate);
    };
    return html(
      "tr",
      { onclick },
      html("td", {}, html("label", { class: "check" }, radio, row.rank)),
      html("td", {}, shadedPeptide(row)),
      numbers.map((text) => html("td", { class: "number" }, text)),
    );
  }

  return {
    element: html("div", { class: "scroller" }, table),
    show: (candidates) => replace(body, candidates.map(tableRow)),
  };
}

// The peptides that were considered. Picking one labels the peaks with its ions.

import { html, replace } from "../dom.js";
import { fixed } from "../format.js";
import { shadedPeptide } from "../peptide.js";
import { cleavages } from "./ladder.js";

export function candidateList(onChoose) {
  const element = html("div", {
    class: "candidates",
    role: "radiogroup",
    "aria-label": "Candidates",
  });
  let chosenRank = 1;

  function item(candidate) {
    const { row } = candidate;
    const sites = cleavages(candidate);
    const seen = sites.filter(({ b, y }) => b || y).length;
    const onchange = () => {
      chosenRank = row.rank;
      onChoose(candidate);
    };
    const radio = { type: "radio", name: "candidate", checked: row.rank === chosenRank, onchange };
    const evidence = `${seen}/${sites.length} cleavages · ${fixed(row.mass_error_ppm, 1)} ppm`;
    return html(
      "label",
      {},
      html("input", radio),
      shadedPeptide(row),
      html("span", { class: "hint" }, evidence),
      html("strong", { title: "Confidence" }, fixed(row.confidence, 3)),
    );
  }

  const isFirst = ({ row }) => row.component === 1;
  return { element, show: (all) => replace(element, all.filter(isFirst).map(item)) };
}

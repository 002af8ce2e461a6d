// The distinct peptides, or the proteins, of one run or several.

import { button, card, emptyState, html, replace } from "../dom.js";
import { capitalised, counted } from "../format.js";
import { pager } from "../pager.js";
import { shadeLegend } from "../peptide.js";
import { tableOf } from "../table.js";
import { AMOUNTS, peptideColumns, proteinColumns, runColumns } from "./columns.js";
import { filtersOf } from "./filters.js";

const PAGE_SIZE = 50;
const MATCHES = { "": "Any", exact: "Exact", variant: "Variant", none: "In no protein" };

export async function showList({ query }, sample, kind) {
  const usual = {
    q: "",
    max_q: sample.usualLevel,
    match: "",
    sort: "confidence",
    amount: "spectra",
  };
  const { wanted, element, change, add } = filtersOf(sample, kind, query, usual, () => turn(0));
  add("q", "Search");
  add("max_q", "Show", sample.levels);
  if (kind === "peptides" && sample.hasProteins) add("match", "Match", MATCHES);
  if (sample.files.length > 1) add("amount", "For each run", AMOUNTS);
  const [body, total] = [html("div"), html("span")];
  const pages = pager(PAGE_SIZE, turn);
  let requests = 0;

  function head({ title, sort }) {
    return sort ? button(title, () => change("sort", sort)) : title;
  }

  async function turn(offset) {
    const request = ++requests;
    try {
      const { amount, ...query } = wanted;
      const page = await sample.get(kind, { ...query, offset, limit: PAGE_SIZE });
      if (request !== requests) return;
      const own =
        kind === "peptides" ? peptideColumns(sample) : proteinColumns(sample, query.max_q);
      const columns = [...own, ...runColumns(sample, page.items, amount)];
      const nothing = emptyState("Nothing matches", "Loosen the filters above.");
      replace(body, page.total ? tableOf(columns, page.items, head, wanted.sort) : nothing);
      total.textContent = counted(page.total, kind.slice(0, -1));
      pages.update(offset, page.total);
    } catch (error) {
      replace(body, emptyState("This could not be listed", capitalised(error.message)));
    }
  }

  const tools = [kind === "peptides" && shadeLegend(), sample.exporter?.(kind, wanted)];
  sample.show(kind, capitalised(kind), null, card(total, tools, element, body, pages.element));
  replace(body, emptyState("Gathering the rows", "The first time takes longest."));
  await turn(0);
}

// The distinct peptides, or the proteins, of one job or several.

import { call, withQuery } from "../api.js";
import { button, card, emptyState, html, replace, select } from "../dom.js";
import { field } from "../field.js";
import { capitalised, counted } from "../format.js";
import { pager } from "../pager.js";
import { PEPTIDE_COLUMNS, proteinColumns, tableOf } from "./columns.js";
import { findingsLinks, trailOf } from "./links.js";

const PAGE_SIZE = 50;
const RATES = { "0.01": "At 1% error", "0.05": "At 5% error", "1.0": "All" };
const MATCHES = { "": "Any", exact: "Exact", variant: "Variant", none: "In no protein" };

export async function showFindings({ signal, query, show }, kind) {
  const job = query.getAll("job");
  const jobs = await Promise.all(job.map((id) => call(`v1/jobs/${id}`, { signal })));
  const columns = kind === "peptides" ? PEPTIDE_COLUMNS : proteinColumns(job);
  const usual = { q: "", max_q: "0.05", match: "", sort: "confidence" };
  const wanted = Object.fromEntries(
    Object.entries(usual).map(([name, value]) => [name, query.get(name) ?? value]),
  );
  const hasMatches = kind === "peptides" && jobs.some(({ settings }) => settings.fasta.length);
  const fields = {
    q: field("Search", html("input", { type: "search", value: wanted.q, maxlength: 100 })),
    max_q: field("Show", select(RATES, wanted.max_q)),
    ...(hasMatches && { match: field("Match", select(MATCHES, wanted.match)) }),
  };
  for (const [name, { control }] of Object.entries(fields)) {
    control.addEventListener("input", () => change(name, control.value));
  }
  const [body, total] = [html("div"), html("span", { class: "muted" })];
  const pages = pager(PAGE_SIZE, turn);
  let requests = 0;

  function change(name, value) {
    wanted[name] = value;
    history.replaceState(null, "", withQuery(`#/${kind}`, { job, ...wanted }));
    turn(0);
  }

  function head({ title, sort }) {
    const mark = sort === wanted.sort ? " ↓" : "";
    return sort ? button(title + mark, () => change("sort", sort)) : title;
  }

  async function turn(offset) {
    const request = ++requests;
    try {
      const query = { job, ...wanted, offset, limit: PAGE_SIZE };
      const page = await call(`v1/${kind}`, { query, signal });
      if (request !== requests) return;
      const nothing = emptyState("Nothing matches", "Loosen the filters above.");
      replace(body, page.total ? tableOf(columns, page.items, head) : nothing);
      total.textContent = counted(page.total, kind.slice(0, -1));
      pages.update(offset, page.total);
    } catch (error) {
      replace(body, emptyState("This could not be listed", capitalised(error.message)));
    }
  }

  const title = capitalised(kind);
  const names = html("p", { class: "muted" }, jobs.map(({ name }) => name).join(" · "));
  const filters = html("div", { class: "filters" }, Object.values(fields).map((each) => each.element));
  show(
    title,
    trailOf(jobs),
    html(
      "header",
      { class: "title" },
      html("div", {}, html("h1", {}, title), names),
      html("div", { class: "tools" }, findingsLinks(jobs)),
    ),
    card(total, null, filters, body, pages.element),
  );
  replace(body, emptyState("Gathering the rows", "The first time takes longest."));
  await turn(0);
}

// The best peptide of each spectrum. The server sorts, filters and searches; this shows one page.

import { call } from "../api.js";
import { button, card, emptyState, html, replace, select } from "../dom.js";
import { field } from "../field.js";
import { capitalised, counted, fixed, minutes } from "../format.js";
import { matchText } from "../match.js";
import { pager } from "../pager.js";
import { shadeLegend, shadedPeptide } from "../peptide.js";
import { spectrumDetails, spectrumName } from "../spectrum/facts.js";
import { readFilters, readPlace, rowsQuery, tableAddress } from "./table-state.js";

const PAGE_SIZE = 25;
const TYPING_MILLISECONDS = 200;
const STATUSES = {
  "": "All spectra",
  0.05: "Pass at 5% error",
  0.01: "Pass at 1% error",
  sequenced: "With any peptide",
  skipped: "Skipped",
};
const DOUBTFUL_ABOVE = 0.05; // q-value
const NUMBERS = [
  { title: "Confidence", sort: "confidence", text: (row) => fixed(row.confidence, 3) },
  { title: "q-value", text: (row) => fixed(row.q_value, 4) },
  { title: "m/z", sort: "precursor_mz", text: (row) => fixed(row.precursor_mz, 4) },
  { title: "z", sort: "charge", text: (row) => fixed(row.charge, 0) },
  { title: "RT (min)", sort: "retention_time", text: (row) => minutes(row.retention_time) },
  { title: "Error (ppm)", sort: "mass_error_ppm", text: (row) => fixed(row.mass_error_ppm, 1) },
];

export function resultTable(jobId, query, signal, isChimeric) {
  const filters = readFilters(query);
  let offset = Math.floor(readPlace(query) / PAGE_SIZE) * PAGE_SIZE;
  let requests = 0;
  let typing;

  const tagInput = { type: "search", placeholder: "Such as PEPT (I = L)", spellcheck: "false" };
  const bounds = { type: "number", min: 0, max: 1, step: 0.05, placeholder: "0 to 1" };
  const fields = {
    tag: field("Sequence tag", html("input", { ...tagInput, value: filters.tag })),
    min_confidence: field(
      "Minimum confidence",
      html("input", { ...bounds, value: filters.min_confidence }),
    ),
    status: field("Show", select(STATUSES, filters.status)),
  };
  for (const [name, { control }] of Object.entries(fields)) {
    control.addEventListener("input", () => {
      clearTimeout(typing);
      filters[name] = control.value.trim();
      typing = setTimeout(() => turn(0), TYPING_MILLISECONDS);
    });
  }
  const columns = [
    { title: "Spectrum", sort: "index" },
    { title: "Peptide (L stands for I or L)" },
    ...NUMBERS,
  ];
  const heads = columns.map(({ title, sort }, place) =>
    html(
      "th",
      { scope: "col", class: place > 1 && "number" },
      sort ? button(title, () => sortBy(sort)) : title,
    ),
  );
  const body = html("tbody");
  const table = html("table", { class: "rows" }, html("thead", {}, html("tr", {}, heads)), body);
  const [matches, remark] = [html("span", { class: "muted" }), html("div")];
  const pages = pager(PAGE_SIZE, turn);

  function sortBy(sort) {
    const isDescending =
      sort === filters.sort ? filters.descending !== "true" : sort === "confidence";
    Object.assign(filters, { sort, descending: String(isDescending) });
    turn(0);
  }

  async function turn(start) {
    if (signal.aborted) return;
    offset = start;
    history.replaceState(null, "", tableAddress(`/jobs/${jobId}`, filters, offset || null));
    table.setAttribute("aria-busy", "true");
    await refresh().catch((error) => {
      replace(body);
      replace(remark, emptyState("The rows could not be loaded", capitalised(error.message)));
    });
    table.removeAttribute("aria-busy");
  }

  async function refresh() {
    const request = ++requests;
    const wanted = { ...filters };
    let errors = {};
    const page = await call(`v1/jobs/${jobId}/rows`, {
      query: rowsQuery(wanted, offset, PAGE_SIZE),
      signal,
    }).catch((error) => {
      if (error.status !== 422) throw error;
      errors = error.fields;
      return { rows: [], total: 0 };
    });
    if (request !== requests) return;
    if (page.total && !page.rows.length) return turn(0);
    for (const [name, each] of Object.entries(fields)) each.setError(errors[name]);
    const order = wanted.descending === "true" ? "descending" : "ascending";
    for (const [place, head] of heads.entries()) {
      head.ariaSort = columns[place].sort === wanted.sort ? order : null;
    }
    replace(
      body,
      page.rows.map((row, place) => tableRow(jobId, row, wanted, offset + place)),
    );
    replace(remark, !page.total && emptyState("No spectrum matches", "Loosen the filters above."));
    matches.textContent = isChimeric
      ? counted(page.total, "row", "rows")
      : counted(page.total, "spectrum", "spectra");
    pages.update(offset, page.total);
  }

  const controls = html(
    "div",
    { class: "filters" },
    Object.values(fields).map((each) => each.element),
  );
  const scroller = html("div", { class: "scroller" }, table);
  const element = card(
    ["Best peptides ", matches],
    shadeLegend(),
    controls,
    scroller,
    remark,
    pages.element,
  );
  return { element, refresh, minConfidence: () => filters.min_confidence };
}

function tableRow(jobId, row, filters, at) {
  const href = tableAddress(`/jobs/${jobId}/spectra/${row.index}`, filters, at);
  const link = html("a", { href, title: spectrumDetails(row) }, spectrumName(row));
  const peptide =
    row.status === "skipped"
      ? html("span", { class: "muted reason" }, `Skipped: ${row.reason}`)
      : shadedPeptide(row, filters.tag);
  const onclick = (event) => {
    if (event.target !== link && getSelection().isCollapsed) link.click();
  };
  return html(
    "tr",
    { onclick, class: row.q_value > DOUBTFUL_ABOVE && "doubtful" },
    html("td", {}, link, row.component === 2 && html("div", { class: "hint" }, "Second peptide")),
    html("td", {}, peptide, row.match && html("div", { class: "hint" }, matchText(row))),
    NUMBERS.map(({ text }) => html("td", { class: "number" }, text(row))),
  );
}

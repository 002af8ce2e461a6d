import { html } from "./dom.js";

/** A column has a `title`, and a `cell` or a `number` for an item. `head` gives its heading. */
export function tableOf(columns, items, head = ({ title }) => title, sort = null) {
  columns = columns.filter(Boolean);
  const kind = ({ number, isRun }) => ({ class: number && (isRun ? "number run" : "number") });
  const heads = columns.map((each) =>
    html(
      "th",
      { scope: "col", "aria-sort": each.sort === sort && "descending", ...kind(each) },
      head(each),
    ),
  );
  const cells = (item) =>
    columns.map((each) => html("td", kind(each), (each.cell ?? each.number)(item)));
  const body = html(
    "tbody",
    {},
    items.map((item) => html("tr", {}, cells(item))),
  );
  const table = html(
    "table",
    { class: "rows still" },
    html("thead", {}, html("tr", {}, heads)),
    body,
  );
  return html("div", { class: "scroller" }, table);
}

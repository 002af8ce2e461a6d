// The mass shifts that a sample's peptides bear.

import { COLOURS, bottomAxis, figure, keys, leftAxis, responsive, scale, text } from "../chart.js";
import { card, emptyState, html, replace, svg } from "../dom.js";
import { capitalised, compact, count, counted, signed } from "../format.js";
import { pager } from "../pager.js";
import { tableOf } from "../table.js";
import { runColumns } from "./columns.js";
import { filtersOf } from "./filters.js";

const HEIGHT = 240;
const PAGE_SIZE = 50;
const KINDS = {
  set: ["In the settings", COLOURS.unexplained],
  found: ["Found", COLOURS.accent],
  unknown: ["Unknown", COLOURS.warm],
};
const COLUMNS = [
  { title: "Shift (Da)", number: (each) => signed(each.mass_shift, 4) },
  { title: "Names", cell: (each) => html("span", { class: "reason" }, namesOf(each)) },
  { title: "Kind", cell: (each) => KINDS[each.kind][0] },
  {
    title: "Sites, with their spectra",
    cell: (each) => html("span", { class: "reason" }, sitesOf(each)),
  },
  { title: "Peptides", number: (each) => count(each.peptides) },
  { title: "Spectra", number: (each) => count(each.spectra) },
];

export async function showModifications({ signal, query }, sample) {
  const kind = "modifications";
  const { wanted, element, add } = filtersOf(
    sample,
    kind,
    query,
    { max_q: sample.usualLevel },
    load,
  );
  add("max_q", "Show", sample.levels);
  const [body, total] = [html("div"), html("span")];
  let [items, requests] = [[], 0];
  const plot = responsive(signal, (width) => items.length > 0 && drawShifts(items, width));
  const pages = pager(PAGE_SIZE, turn);

  function turn(offset) {
    const columns = [...COLUMNS, ...runColumns(sample, items)];
    const nothing = emptyState("No modifications", "No spectrum that passes has one.");
    replace(
      body,
      items.length ? tableOf(columns, items.slice(offset, offset + PAGE_SIZE)) : nothing,
    );
    pages.update(offset, items.length);
  }

  async function load() {
    const request = ++requests;
    try {
      const answer = await sample.get(kind, wanted);
      if (request !== requests) return;
      items = answer.items;
      total.textContent = counted(items.length, "modification");
      plot.redraw();
      turn(0);
    } catch (error) {
      replace(body, emptyState("This could not be listed", capitalised(error.message)));
    }
  }

  const tools = [keys(Object.values(KINDS)), sample.exporter?.(kind, wanted)];
  const content = card(total, tools, element, plot.element, body, pages.element);
  sample.show(kind, "Modifications", null, content);
  replace(body, emptyState("Gathering the rows", "The first time takes longest."));
  await load();
}

function namesOf({ names, kind }) {
  return names && `${kind === "unknown" ? "Perhaps " : ""}${names.replaceAll("|", " or ")}`;
}

function sitesOf({ sites }) {
  return sites.replace(/:(\d+)/g, "\u00a0$1").replaceAll(";", ", ");
}

/** The heights go by their square roots, or a fixed label would flatten all else. */
function drawShifts(items, width) {
  const masses = [0, ...items.map((each) => each.mass_shift)];
  const [low, high] = [Math.min, Math.max].map((pick) => masses.reduce((a, b) => pick(a, b)));
  const margin = 10 + 0.06 * (high - low);
  const x = scale(low - margin, high + margin, 50, width - 12);
  const most = items[0].peptides;
  const root = scale(0, 1.15 * Math.sqrt(most), HEIGHT - 38, 6);
  const y = Object.assign((number) => root(Math.sqrt(number)), {
    start: root.start,
    end: root.end,
  });
  const bars = items.map((each) => {
    const box = { x: x(each.mass_shift) - 1.5, width: 3, y: y(each.peptides) };
    const title = `${signed(each.mass_shift, 4)} ${namesOf(each)}: ${counted(each.peptides, "peptide")}`;
    const paint = { height: y(0) - box.y, fill: KINDS[each.kind][1], class: "shift" };
    return svg("rect", { ...box, ...paint }, svg("title", {}, title));
  });
  const taken = [];
  const labels = items.slice(0, 20).map((each) => {
    const name = (each.kind !== "unknown" && each.names) || signed(each.mass_shift, 2);
    const place = { x: x(each.mass_shift), y: y(each.peptides) - 5, half: 3.2 * name.length };
    const covers = (other) =>
      Math.abs(other.x - place.x) < other.half + place.half && Math.abs(other.y - place.y) < 12;
    if (taken.some(covers)) return null;
    taken.push(place);
    return text(place.x, place.y, name, { fill: COLOURS.ink });
  });
  const round = (number) => Number(number.toPrecision(1));
  const values = [...new Set([0, most / 16, most / 4, most].map(Math.ceil).map(round))];
  return figure(
    width,
    HEIGHT,
    "Peptides by mass shift",
    leftAxis(y, x, "Peptides (square-root scale)", {
      values: values.filter((each) => y(each) > 6),
      label: compact,
    }),
    bars,
    labels,
    bottomAxis(x, y(0), "Mass shift (Da)"),
  );
}

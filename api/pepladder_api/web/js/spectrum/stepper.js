// Previous and next: in the table's order if the address came from the table, else in the file's.

import { call } from "../api.js";
import { button, html } from "../dom.js";
import { count } from "../format.js";
import { readFilters, readPlace, rowsQuery, tableAddress } from "../job/table-state.js";

const KEYS = { ArrowLeft: -1, ArrowRight: 1 };

export function stepper(jobId, index, query, signal) {
  const filters = readFilters(query);
  const at = readPlace(query);
  const place = html("span", { class: "muted" });
  const buttons = new Map(
    [
      [-1, "← Previous"],
      [1, "Next →"],
    ].map(([by, label]) => [
      by,
      button(label, () => step(by), { "data-step": by, title: "Or use the arrow keys" }),
    ]),
  );
  // A key may be pressed before the page has loaded, so each step waits for this.
  let setTotal;
  const fileTotal = new Promise((resolve) => (setTotal = resolve));
  const surroundings = inTable().then(async (found) => found ?? inFile(await fileTotal));

  async function inTable() {
    if (at === null) return null;
    const first = Math.max(at - 1, 0);
    const asked = { query: rowsQuery(filters, first, 3), signal };
    const page = await call(`v1/jobs/${jobId}/rows`, asked).catch(() => null);
    const rowAt = (by) => page?.rows[at + by - first];
    if (rowAt(0)?.index !== index) return null; // the table has changed since
    const path = (by) => `/jobs/${jobId}/spectra/${rowAt(by).index}`;
    return {
      text: `${count(at + 1)} of ${count(page.total)} in the table`,
      address: (by) => rowAt(by) && tableAddress(path(by), filters, at + by),
    };
  }

  function inFile(total) {
    const exists = (by) => index + by >= 0 && index + by < total;
    return {
      text: `${count(index + 1)} of ${count(total)} in the file`,
      address: (by) => exists(by) && `#/jobs/${jobId}/spectra/${index + by}`,
    };
  }

  async function step(by) {
    const address = (await surroundings).address(by);
    if (address && !signal.aborted) location.replace(address); // so that Back leads to the table
  }

  function onKey(event) {
    const isPlain = !(event.altKey || event.ctrlKey || event.metaKey || event.shiftKey);
    if (!(isPlain && event.key in KEYS)) return;
    event.preventDefault();
    step(KEYS[event.key]);
  }

  async function start(total, focused) {
    setTotal(total);
    buttons.get(Number(focused))?.focus({ preventScroll: true });
    const { text, address } = await surroundings;
    place.textContent = text;
    for (const [by, each] of buttons) each.disabled = !address(by);
  }

  addEventListener("keydown", onKey, { signal });
  return {
    element: html("div", { class: "tools stepper" }, place, [...buttons.values()]),
    tableAddress: tableAddress(`/jobs/${jobId}`, filters, at),
    start,
  };
}

import { button, html } from "./dom.js";
import { count } from "./format.js";

/** `onTurn` gets the offset of the page to show. */
export function pager(size, onTurn) {
  let offset = 0;
  let last = 0;
  const place = html("span", { class: "muted" });
  const back = [button("First", () => onTurn(0)), button("Previous", () => onTurn(offset - size))];
  const on = [button("Next", () => onTurn(offset + size)), button("Last", () => onTurn(last))];
  const tools = html("div", { class: "tools" }, back, on);
  const element = html(
    "nav",
    { class: "pager", "aria-label": "Pages", hidden: true },
    place,
    tools,
  );

  function update(start, total) {
    [offset, last] = [start, Math.floor((total - 1) / size) * size];
    const end = Math.min(start + size, total);
    place.textContent = `${count(start + 1)}–${count(end)} of ${count(total)}`;
    for (const each of back) each.disabled = offset <= 0;
    for (const each of on) each.disabled = offset >= last;
    element.hidden = total <= size;
  }

  return { element, update };
}

// Finding jobs by text, owner and date. The search lives in the address, so it can be shared.

import { withQuery } from "../address.js";
import { html } from "../dom.js";
import { field } from "../field.js";

const TYPING_MILLISECONDS = 200;

export function jobSearch(service, query, signal, onChange) {
  const input = (name, type, placeholder = null) =>
    html("input", { type, placeholder, maxlength: 200, value: query.get(name) });
  const fields = {
    q: field("Search", input("q", "search", "Name, file or id")),
    ...(service.caller && { owner: field("Owner", input("owner", "search")) }),
    from: field("From", input("from", "date")),
    to: field("To", input("to", "date")),
  };
  const typed = () =>
    Object.fromEntries(Object.entries(fields).map(([name, each]) => [name, each.control.value]));
  let typing;

  function oninput() {
    clearTimeout(typing);
    typing = setTimeout(() => {
      if (signal.aborted) return;
      history.replaceState(null, "", withQuery("#/", typed()));
      onChange();
    }, TYPING_MILLISECONDS);
  }

  function values() {
    const { q, owner, from, to } = typed();
    return { q: q.trim(), owner: owner?.trim(), since: midnight(from, 0), before: midnight(to, 1) };
  }

  const controls = Object.values(fields).map((each) => each.element);
  return { element: html("div", { class: "job-search", oninput }, controls), values };
}

/** In the reader's own time zone. A year that is still being typed counts as no date. */
function midnight(date, daysLater) {
  if (!/^[12]\d{3}-/.test(date)) return null;
  const time = new Date(`${date}T00:00`);
  time.setDate(time.getDate() + daysLater);
  return time.toISOString();
}

import { html } from "../dom.js";

/** Links to the views of a sample. `current` is the kind that is shown. */
export function tabs({ address, hasProteins }, current, first = {}) {
  const titles = {
    ...first,
    peptides: "Distinct peptides",
    ...(hasProteins && { proteins: "Proteins" }),
    modifications: "Modifications",
  };
  const links = Object.entries(titles).map(([kind, title]) =>
    html("a", { href: address(kind), "aria-current": kind === current && "page" }, title),
  );
  return html("nav", { class: "tabs", "aria-label": "Views" }, links);
}

export function heading(title, subtitle, ...tools) {
  const text = html("div", {}, html("h1", {}, title), html("p", { class: "muted" }, subtitle));
  return html("header", { class: "title" }, text, html("div", { class: "tools" }, tools));
}

// Elements are built from nodes and text, never from markup, so users' text stays text.

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (isShown(value)) element.setAttribute(name, value === true ? "" : value);
  }
  return replace(element, children);
}

function isShown(value) {
  return value !== null && value !== undefined && value !== false;
}

export function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** Children may be nested in arrays; null, undefined and false are left out. */
export function replace(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter(isShown));
  return element;
}

export function button(label, onclick, attributes = {}) {
  return html("button", { type: "button", onclick, ...attributes }, label);
}

/** `choices` maps each value to its label. */
export function select(choices, chosen, attributes = {}) {
  const options = Object.entries(choices).map(([value, label]) =>
    html("option", { value, selected: value === chosen }, label),
  );
  return html("select", attributes, options);
}

export function card(title, tools, ...body) {
  const head = html("header", {}, html("h2", {}, title), html("div", { class: "tools" }, tools));
  return html("section", { class: "card" }, head, body);
}

export function notice(kind, title, ...text) {
  return html("p", { class: `notice ${kind}` }, html("strong", {}, title), " ", text);
}

export function emptyState(title, ...text) {
  return html("div", { class: "empty" }, html("strong", {}, title), html("p", {}, text));
}

/** Names with their values; a pair without a value is left out. */
export function facts(pairs, kind = "") {
  const items = pairs
    .filter(([, value]) => isShown(value) && value !== "")
    .map(([name, value]) => html("div", {}, html("dt", {}, name), html("dd", {}, value)));
  return html("dl", { class: `facts ${kind}` }, items);
}

export function pause(milliseconds) {
  return new Promise((resume) => setTimeout(resume, milliseconds));
}

// The controls above a list. The address holds their values, so it can be shared.

import { html, select } from "../dom.js";
import { field } from "../field.js";

/** `usual` has each value's default, and `onChange` is called after any has changed. */
export function filtersOf(sample, kind, query, usual, onChange) {
  const wanted = Object.fromEntries(
    Object.entries(usual).map(([name, value]) => [name, query.get(name) ?? value]),
  );
  if (!(wanted.max_q in sample.levels)) wanted.max_q = sample.usualLevel;
  const element = html("div", { class: "filters across" });

  function change(name, value) {
    wanted[name] = value;
    history.replaceState(null, "", sample.address(kind, wanted));
    onChange();
  }

  /** Without `choices`, it takes text. */
  function add(name, label, choices) {
    const text = { type: "search", value: wanted[name], maxlength: 100 };
    const control = choices ? select(choices, wanted[name]) : html("input", text);
    control.addEventListener("input", () => change(name, control.value));
    element.append(field(label, control).element);
  }

  return { wanted, element, change, add };
}

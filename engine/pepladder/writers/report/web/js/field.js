import { html } from "./dom.js";

let fields = 0;

/** A labelled control with room for its error. `body` is what holds the control, if anything. */
export function field(label, control, hint = null, body = control) {
  control.id = `field-${++fields}`;
  const error = html("p", { class: "error", id: `${control.id}-error`, role: "alert" });
  control.setAttribute("aria-describedby", error.id);
  const element = html(
    "div",
    { class: "field" },
    html("label", { for: control.id }, label),
    body,
    error,
    hint && html("p", { class: "hint" }, hint),
  );

  function setError(text) {
    error.textContent = text ?? "";
    control.setAttribute("aria-invalid", Boolean(text));
    if (text) element.closest("details")?.setAttribute("open", "");
  }

  return { element, control, setError };
}

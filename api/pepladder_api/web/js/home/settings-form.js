// The settings of a job. The server judges them; its errors are shown beside their fields.

import { call } from "../api.js";
import * as choices from "../choices.js";
import { button, html, replace, select } from "../dom.js";
import { field } from "../field.js";
import { capitalised } from "../format.js";

export function settingsForm(defaults) {
  const tolerance = (example) => html("input", { placeholder: `auto, or ${example}` });
  const openMod = html("input", { type: "checkbox" });
  const priority = field("Priority", select({ 5: "High", 0: "Normal", "-5": "Low" }, "0"));
  const fields = {
    instrument: field("Instrument", select(choices.INSTRUMENTS, defaults.instrument)),
    enzyme: field("Enzyme", select(choices.ENZYMES, defaults.enzyme)),
    fixed_mod: rules("Fixed modifications", defaults.fixed_mod, choices.FIXED_MODIFICATIONS),
    variable_mod: rules(
      "Variable modifications",
      defaults.variable_mod,
      choices.VARIABLE_MODIFICATIONS,
      "Any Unimod name or mass, such as Phospho@STY or +8.0142@K.",
    ),
    fragment_tol: field("Fragment tolerance", tolerance("0.02Da")),
    precursor_tol: field("Precursor tolerance", tolerance("20ppm")),
    top: field(
      "Candidates per spectrum",
      html("input", { type: "number", min: 1, value: defaults.top }),
    ),
    method: field("Method", select(choices.METHODS, defaults.method)),
    model: field("Model", select({ "": "Built in" }, "")),
  };
  const grid = (...items) =>
    html(
      "div",
      { class: "pair" },
      items.map((each) => each.element),
    );

  async function ontoggle() {
    const { models } = await call("v1/models").catch(() => ({ models: [] }));
    const known = [...fields.model.control.options].map((option) => option.value);
    const added = models.filter(({ name }) => !known.includes(name));
    fields.model.control.append(...added.map(({ name }) => html("option", { value: name }, name)));
  }

  const element = html(
    "div",
    { class: "stack" },
    grid(fields.instrument, fields.enzyme),
    fields.fixed_mod.element,
    fields.variable_mod.element,
    html("label", { class: "check" }, openMod, "Also look for one modification of unknown mass"),
    html(
      "details",
      { ontoggle },
      html("summary", {}, "More settings"),
      grid(
        fields.fragment_tol,
        fields.precursor_tol,
        fields.top,
        fields.method,
        fields.model,
        priority,
      ),
    ),
  );

  function values() {
    const read = (each) => each.values?.() ?? (each.control.value.trim() || null);
    const given = Object.entries(fields).map(([name, each]) => [name, read(each)]);
    const top = Number(fields.top.control.value);
    return { ...Object.fromEntries(given), top, open_mod: openMod.checked };
  }

  /** Returns whether any of them found its field. */
  function showErrors(errors) {
    for (const [name, each] of Object.entries(fields)) {
      each.setError(errors[name] && capitalised(errors[name]));
    }
    const first = Object.keys(fields).find((name) => name in errors);
    fields[first]?.control.focus();
    return first !== undefined;
  }

  return { element, values, showErrors, priority: () => priority.control.value };
}

/** A list of modifications, to pick from the common ones or to type. */
function rules(label, initial, common, hint = null) {
  const chosen = new Set(initial);
  const chips = html("span", { class: "chips" });
  const options = html(
    "datalist",
    { id: label.replace(" ", "-") },
    common.map((value) => html("option", { value })),
  );
  const input = html("input", {
    list: options.id,
    placeholder: "Pick or type one",
    autocomplete: "off",
    spellcheck: "false",
    oninput: (event) => {
      const wasPicked = !event.inputType || event.inputType === "insertReplacementText";
      if (wasPicked) takeTyped();
    },
    onkeydown: (event) => {
      if (event.key !== "Enter") return;
      event.preventDefault();
      takeTyped();
    },
  });

  function takeTyped() {
    if (input.value.trim()) chosen.add(input.value.trim());
    input.value = "";
    redraw();
  }

  function chip(rule) {
    const remove = () => {
      chosen.delete(rule);
      redraw();
      input.focus();
    };
    const cross = button("×", remove, { class: "icon", "aria-label": `Remove ${rule}` });
    return html("span", { class: "chip" }, rule, cross);
  }

  function redraw() {
    replace(chips, [...chosen].map(chip));
  }

  function values() {
    takeTyped();
    return [...chosen];
  }

  redraw();
  const body = html("div", { class: "rules" }, chips, input, options);
  return { ...field(label, input, hint, body), values };
}

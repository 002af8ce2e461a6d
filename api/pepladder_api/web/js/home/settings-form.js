// The settings of a job. The server judges them; its errors are shown beside their fields.

import { call } from "../api.js";
import * as choices from "../choices.js";
import { button, html, replace, select } from "../dom.js";
import { field } from "../field.js";
import { capitalised } from "../format.js";
import { fastaFields } from "./fasta-field.js";

const PRIORITIES = { 5: "High", 0: "Normal", "-5": "Low" };

export function settingsForm(start, service, initialName = "") {
  const tolerance = (name, example) =>
    html("input", { placeholder: `auto, or ${example}`, value: start[name] });
  const openMod = html("input", { type: "checkbox", checked: start.open_mod });
  const chimeric = html("input", { type: "checkbox", checked: start.chimeric });
  const recalibrate = html("input", { type: "checkbox", checked: start.recalibrate });
  const consensus = html("input", { type: "checkbox", checked: start.consensus });
  const allowed = Object.entries(PRIORITIES).filter(
    ([value]) => Number(value) <= Math.max(service.max_priority, 0),
  );
  const order = {
    name: field("Name", html("input", { placeholder: "Optional", value: initialName })),
    priority: field("Priority", select(Object.fromEntries(allowed), "0")),
  };
  const models = { "": "Built in", ...(start.model && { [start.model]: start.model }) };
  const fields = {
    instrument: field("Instrument", select(choices.INSTRUMENTS, start.instrument)),
    enzyme: enzyme(start.enzyme),
    fixed_mod: rules("Fixed modifications", start.fixed_mod, choices.FIXED_MODIFICATIONS),
    variable_mod: rules(
      "Variable modifications",
      start.variable_mod,
      choices.VARIABLE_MODIFICATIONS,
      "Any Unimod name or mass, such as Phospho@STY or +8.0142@K. Name one, and only those that " +
        "you name are used.",
    ),
    ...fastaFields(start, service),
    fragment_tol: field("Fragment tolerance", tolerance("fragment_tol", "0.02Da")),
    precursor_tol: field("Precursor tolerance", tolerance("precursor_tol", "20ppm")),
    effort: field("Effort", select(choices.EFFORTS, start.effort)),
    top: field(
      "Candidates per spectrum",
      html("input", { type: "number", min: 1, value: start.top }),
    ),
    method: field("Method", select(choices.METHODS, start.method)),
    model: field("Model", select(models, start.model ?? "")),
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
    order.name.element,
    fields.fasta.element,
    fields.contaminants.element,
    grid(fields.instrument, fields.enzyme),
    fields.fixed_mod.element,
    fields.variable_mod.element,
    html("label", { class: "check" }, openMod, "Also look for one modification of unknown mass"),
    html("label", { class: "check" }, chimeric, "Also look for a second peptide in each spectrum"),
    html(
      "details",
      { ontoggle },
      html("summary", {}, "More settings"),
      grid(
        fields.fragment_tol,
        fields.precursor_tol,
        fields.effort,
        fields.top,
        fields.method,
        fields.model,
        order.priority,
      ),
      html("label", { class: "check" }, recalibrate, "Correct the run's mass errors"),
      html("label", { class: "check" }, consensus, "Read the repeats of a peptide together"),
    ),
  );

  function values() {
    const read = (each) => each.values?.() ?? (each.control.value.trim() || null);
    const given = Object.entries(fields).map(([name, each]) => [name, read(each)]);
    const top = Number(fields.top.control.value);
    const switches = {
      open_mod: openMod.checked,
      chimeric: chimeric.checked,
      recalibrate: recalibrate.checked,
      consensus: consensus.checked,
    };
    return { ...Object.fromEntries(given), top, ...switches };
  }

  /** Returns whether any of them found its field. */
  function showErrors(errors) {
    const all = { ...order, ...fields };
    for (const [name, each] of Object.entries(all)) {
      each.setError(errors[name] && capitalised(errors[name]));
    }
    const first = Object.keys(all).find((name) => name in errors);
    all[first]?.control.focus();
    return first !== undefined;
  }

  function nameAndPriority() {
    const [name, priority] = [order.name.control.value, order.priority.control.value];
    return { name: name.trim(), priority: Number(priority) };
  }

  const ready = () => Promise.all([fields.fasta.ready(), fields.contaminants.ready()]);
  return { element, values, showErrors, order: nameAndPriority, ready };
}

/** One of the list, or the user's own, which is spelt as after:KR or before:DE. */
function enzyme(initial) {
  const isOwn = !(initial in choices.ENZYMES);
  const sites = html("input", {
    "aria-label": "Where it cuts",
    placeholder: "after:KR or before:DE",
    value: isOwn && initial,
    hidden: !isOwn,
  });
  const list = select({ ...choices.ENZYMES, own: "Another…" }, isOwn ? "own" : initial, {
    onchange: () => (sites.hidden = list.value !== "own"),
  });
  const values = () => (list.value === "own" ? sites.value : list.value);
  return { ...field("Enzyme", list, null, [list, sites]), values };
}

/** A list of modifications, to pick from the common ones or to type. "auto" stands alone. */
function rules(label, initial, common, hint = null) {
  const chosen = new Set(initial);
  const chips = html("span", { class: "chips" });
  const options = html(
    "datalist",
    { id: label.replace(" ", "-") },
    html("option", { value: "auto" }, choices.WORK_IT_OUT),
    common.map((value) => html("option", { value })),
  );
  const input = html("input", {
    list: options.id,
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
    const typed = input.value.trim();
    if (typed === "auto") chosen.clear();
    if (typed) {
      chosen.delete("auto");
      chosen.add(typed);
    }
    input.value = "";
    redraw();
  }

  function chip(rule) {
    const remove = () => {
      chosen.delete(rule);
      redraw();
      input.focus();
    };
    const text = rule === "auto" ? choices.WORK_IT_OUT : rule;
    const cross = button("×", remove, { class: "icon", "aria-label": `Remove ${text}` });
    return html("span", { class: "chip" }, text, cross);
  }

  function redraw() {
    replace(chips, [...chosen].map(chip));
    input.placeholder = chosen.size ? "Pick or type one" : "None; pick or type one";
  }

  function values() {
    takeTyped();
    return [...chosen];
  }

  redraw();
  const body = html("div", { class: "rules" }, chips, input, options);
  return { ...field(label, input, hint, body), values };
}

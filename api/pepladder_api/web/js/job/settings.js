import { ENZYMES, INSTRUMENTS, METHODS } from "../choices.js";
import { card, facts, html } from "../dom.js";

export function settingsCard(job) {
  const used = job.resolved_settings ?? job.settings;
  const lines = (rules) => (rules.length ? rules.map((rule) => html("div", {}, rule)) : "None");

  function chosen(name, value) {
    const wasDetected = job.resolved_settings && [null, "auto"].includes(job.settings[name]);
    const source = name === "instrument" && used.model ? "the model's" : "auto";
    return [value ?? "Automatic", wasDetected && html("span", { class: "auto" }, source)];
  }

  const pairs = [
    ["Instrument", chosen("instrument", INSTRUMENTS[used.instrument])],
    ["Fragments", chosen("fragment_tol", used.fragment_tol)],
    ["Precursor", chosen("precursor_tol", used.precursor_tol)],
    ["Enzyme", ENZYMES[used.enzyme]],
    ["Fixed", lines(used.fixed_mod)],
    ["Variable", lines(used.variable_mod)],
    ["Open search", used.open_mod && "One unknown mass"],
    ["Method", METHODS[used.method]],
    ["Candidates", used.top > 1 && used.top],
    ["Priority", job.priority !== 0 && job.priority],
    [
      "Model",
      job.model_digest && [used.model && `${used.model} `, html("code", {}, job.model_digest)],
    ],
    ["Engine", job.engine_version],
    ["Job", html("code", {}, job.id)],
  ];
  return card("Settings", null, facts(pairs));
}

import { EFFORTS, ENZYMES, INSTRUMENTS, METHODS, WORK_IT_OUT } from "../choices.js";
import { card, facts, html } from "../dom.js";

export function settingsCard(job) {
  const used = job.resolved_settings ?? job.settings;
  const lines = (rules) =>
    rules.map((rule, n) => [n > 0 && html("br"), rule === "auto" ? WORK_IT_OUT : rule]);

  function chosen(name, value) {
    const wasDetected = job.resolved_settings && String(job.settings[name] ?? "auto") === "auto";
    const source = name === "instrument" && used.model ? "the model's" : "auto";
    return [value ?? WORK_IT_OUT, wasDetected && html("span", { class: "auto" }, source)];
  }

  const pairs = [
    ["Instrument", chosen("instrument", INSTRUMENTS[used.instrument])],
    ["Fragments", chosen("fragment_tol", used.fragment_tol)],
    ["Precursor", chosen("precursor_tol", used.precursor_tol)],
    ["Masses", !used.recalibrate && "As recorded"],
    ["Repeats", !used.consensus && "Each read alone"],
    ["Enzyme", chosen("enzyme", ENZYMES[used.enzyme] ?? used.enzyme)],
    ["Fixed", chosen("fixed_mod", used.fixed_mod.length ? lines(used.fixed_mod) : "None")],
    ["Variable", chosen("variable_mod", used.variable_mod.length ? lines(used.variable_mod) : "None")],
    ["Proteins", used.fasta.length > 0 && lines(used.fasta)],
    ["Contaminants", used.contaminants.length > 0 && lines(used.contaminants)],
    ["Open search", used.open_mod && "One unknown mass"],
    ["Chimeric", used.chimeric && "Second peptides too"],
    ["Method", METHODS[used.method]],
    ["Effort", EFFORTS[used.effort]],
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

// The proteins and the contaminants of a job: known files to tick as either, and files to send.

import { call } from "../api.js";
import { button, html, replace } from "../dom.js";
import { field } from "../field.js";
import { capitalised, counted } from "../format.js";

/** A field for each of the two settings. Both offer the same files. */
export function fastaFields(start, service) {
  const files = new Map(); // by name: its line, its choice as contaminants, and their boxes
  const [list, choices] = [html("div"), html("div")];
  const fields = {
    fasta: sender(
      "fasta",
      "Proteins",
      "Optional. With a FASTA file, you also get proteins, and what is in none of them. " +
        "It is kept for you and your groups, until its last job is deleted.",
      list,
    ),
    contaminants: sender(
      "contaminants",
      "Contaminants",
      "Optional. A FASTA file such as cRAP. Its peptides are flagged, and are never novel.",
      choices,
    ),
  };

  /** Without `proteins`, only the name is known so far. */
  function offer({ name, proteins, shared, owner }) {
    if (!files.has(name)) {
      const line = list.appendChild(html("div", { class: "fasta" }));
      const fasta = html("input", { type: "checkbox" });
      const label = `${name} as contaminants`;
      const contaminants = html("input", { type: "checkbox", "aria-label": label });
      fasta.onchange = () => (contaminants.checked = false);
      contaminants.onchange = () => (fasta.checked = false);
      const choice = choices.appendChild(html("label", { class: "check" }, contaminants, name));
      files.set(name, { line, choice, fasta, contaminants });
    }
    const file = files.get(name);
    const access = `${shared ? "shared" : "private"}${owner ? `, added by ${owner}` : ""}`;
    const about = proteins && `${counted(proteins, "protein")}, ${access}`;
    const mayRemove = proteins && (service.admin || service.caller === owner);
    const attributes = { class: "link", "aria-label": `Remove ${name}` };
    replace(
      file.line,
      html("label", { class: "check" }, file.fasta, name),
      html("span", { class: "muted" }, about),
      mayRemove && button("Remove", () => remove(name), attributes),
    );
    return file;
  }

  async function remove(name) {
    if (!confirm(`Remove ${name}? Jobs that use it keep it until they are deleted.`)) return;
    try {
      await call(`v1/fastas/${encodeURIComponent(name)}`, { method: "DELETE" });
      files.get(name).line.remove();
      files.get(name).choice.remove();
      files.delete(name);
    } catch (error) {
      fields.fasta.setError(capitalised(error.message));
    }
  }

  function sender(setting, label, hint, known) {
    let sending = null;
    const input = html("input", { type: "file", onchange: () => (sending = send()) });
    const own = field(label, input, hint, [known, input]);

    /** Resolves to whether it went well. */
    async function send() {
      const [file] = input.files;
      own.setError(null);
      if (!file) return true;
      try {
        const query = { file: file.name };
        const box = offer(await call("v1/fastas", { method: "POST", query, file }))[setting];
        box.checked = true;
        box.onchange();
        return true;
      } catch (error) {
        own.setError(capitalised(error.fields.fasta ?? error.message));
        return false;
      } finally {
        input.value = "";
      }
    }

    /** A run must not go without the proteins that were chosen for it. */
    async function ready() {
      const wentWell = (await sending) ?? true;
      sending = null;
      if (!wentWell) throw Object.assign(new Error("the FASTA file was refused"), { fields: {} });
    }

    const values = () => [...files].filter(([, each]) => each[setting].checked).map(([n]) => n);
    return { ...own, values, ready };
  }

  for (const setting of Object.keys(fields)) {
    for (const name of start[setting]) offer({ name })[setting].checked = true;
  }
  call("v1/fastas").then(
    ({ fastas }) => fastas.forEach(offer),
    () => {}, // a file can still be chosen
  );
  return fields;
}

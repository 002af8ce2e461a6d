// The proteins of a job: registered ones to tick, and a file to register.

import { call } from "../api.js";
import { html } from "../dom.js";
import { field } from "../field.js";
import { capitalised, counted } from "../format.js";

export function fastaField(initial) {
  const boxes = new Map();
  const list = html("div");
  const input = html("input", { type: "file", onchange: () => (sending = register()) });
  const hint = "Optional. With a FASTA file, you also get proteins, and what is in none of them.";
  const own = field("Proteins", input, hint, [list, input]);
  let sending = null;

  function offer({ name, proteins }) {
    if (!boxes.has(name)) {
      boxes.set(name, html("input", { type: "checkbox" }));
      const size = proteins && html("span", { class: "muted" }, counted(proteins, "protein"));
      list.append(html("label", { class: "check" }, boxes.get(name), name, size));
    }
    return boxes.get(name);
  }

  /** Resolves to whether it went well. */
  async function register() {
    const [file] = input.files;
    own.setError(null);
    if (!file) return true;
    try {
      const query = { file: file.name };
      offer(await call("v1/fastas", { method: "POST", query, file })).checked = true;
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

  for (const name of initial) offer({ name }).checked = true;
  call("v1/fastas").then(
    ({ fastas }) => fastas.forEach(offer),
    () => {}, // a file can still be chosen
  );
  const values = () => [...boxes].filter(([, box]) => box.checked).map(([name]) => name);
  return { ...own, values, ready };
}

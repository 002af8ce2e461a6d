// The proteins of a job: known ones to tick, and a file to send.

import { call } from "../api.js";
import { button, html, replace } from "../dom.js";
import { field } from "../field.js";
import { capitalised, counted } from "../format.js";

export function fastaField(initial, service) {
  const boxes = new Map();
  const lines = new Map();
  const list = html("div");
  const input = html("input", { type: "file", onchange: () => (sending = register()) });
  const hint =
    "Optional. With a FASTA file, you also get proteins, and what is in none of them. " +
    "It is kept for you and your groups, until its last job is deleted.";
  const own = field("Proteins", input, hint, [list, input]);
  let sending = null;

  /** Without `proteins`, only the name is known so far. */
  function offer({ name, proteins, shared, owner }) {
    if (!boxes.has(name)) {
      boxes.set(name, html("input", { type: "checkbox" }));
      list.append(lines.set(name, html("div", { class: "fasta" })).get(name));
    }
    const access = `${shared ? "shared" : "private"}${owner ? `, added by ${owner}` : ""}`;
    const about = proteins && `${counted(proteins, "protein")}, ${access}`;
    const mayRemove = proteins && (service.admin || service.caller === owner);
    const attributes = { class: "link", "aria-label": `Remove ${name}` };
    replace(
      lines.get(name),
      html("label", { class: "check" }, boxes.get(name), name),
      html("span", { class: "muted" }, about),
      mayRemove && button("Remove", () => remove(name), attributes),
    );
    return boxes.get(name);
  }

  async function remove(name) {
    if (!confirm(`Remove ${name}? Jobs that use it keep it until they are deleted.`)) return;
    try {
      await call(`v1/fastas/${encodeURIComponent(name)}`, { method: "DELETE" });
      lines.get(name).remove();
      boxes.delete(name);
    } catch (error) {
      own.setError(capitalised(error.message));
    }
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

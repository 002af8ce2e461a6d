// Sequencing a job's stored spectra again, starting from the settings that it was given.

import { call, newKey } from "../api.js";
import { button, card, html } from "../dom.js";
import { capitalised } from "../format.js";
import { settingsForm } from "../home/settings-form.js";

export function rerunCard(job, service, onClose) {
  const settings = settingsForm(job.settings, service, job.name);
  const problem = html("p", { class: "error", role: "alert" });
  const send = html("button", { class: "primary" }, "Sequence again");
  const keys = new Map(); // by request, so that sending again after an outage makes one job

  async function onsubmit(event) {
    event.preventDefault();
    problem.textContent = "";
    settings.showErrors({});
    send.disabled = true;
    try {
      await settings.ready();
      const json = { settings: settings.values(), ...settings.order() };
      const request = JSON.stringify(json);
      if (!keys.has(request)) keys.set(request, newKey());
      const options = { method: "POST", json, key: keys.get(request) };
      location.hash = `#/jobs/${(await call(`v1/jobs/${job.id}/rerun`, options)).id}`;
    } catch (error) {
      if (!settings.showErrors(error.fields)) problem.textContent = capitalised(error.message);
    } finally {
      send.disabled = false;
    }
  }

  const hint = html("p", { class: "hint" }, "This makes a new job, and needs no upload.");
  const body = [hint, settings.element, problem, send];
  const form = html("form", { class: "stack", novalidate: true, onsubmit }, body);
  return html("div", { class: "rerun" }, card("Run again", button("Close", onClose), form));
}

// Choosing files and sending them, one job each.

import { call, newKey, upload } from "../api.js";
import { button, card, html, replace } from "../dom.js";
import { bytes, capitalised, counted } from "../format.js";
import { settingsForm } from "./settings-form.js";

export function submitCard(service) {
  const settings = settingsForm(service.default_settings, service);
  const list = html("ul", { class: "files" });
  const problem = html("p", { class: "error", role: "alert" });
  const send = html("button", { class: "primary" });
  const chosen = new Set();

  function add(files) {
    for (const file of files) chosen.add(fileItem(file, service.max_upload_bytes, forget));
    problem.textContent = "";
    redraw();
  }

  function forget(item) {
    chosen.delete(item);
    redraw();
  }

  function redraw() {
    replace(
      list,
      [...chosen].map((item) => item.element),
    );
    send.textContent = chosen.size ? `Sequence ${counted(chosen.size, "file")}` : "Sequence";
  }

  async function onsubmit(event) {
    event.preventDefault();
    problem.textContent = chosen.size ? "" : "Choose at least one file.";
    send.disabled = true;
    settings.showErrors({});
    try {
      await settings.ready();
      // A browser shows no answer until its whole upload is through, so ask first.
      const json = settings.values();
      await call("v1/settings/check", { method: "POST", json });
      const { name, priority } = settings.order();
      const isOneOfMany = chosen.size > 1;
      for (const item of chosen) {
        const label = name && isOneOfMany ? `${name}/${item.name}` : name;
        await item.send(JSON.stringify(json), label, priority);
      }
    } catch (error) {
      if (!settings.showErrors(error.fields)) problem.textContent = capitalised(error.message);
    } finally {
      send.disabled = false;
    }
  }

  addEventListener("beforeunload", (event) => send.disabled && event.preventDefault());
  redraw();
  const files = html("div", {}, dropZone(add), list, problem);
  const form = html(
    "form",
    { class: "stack", novalidate: true, onsubmit },
    files,
    settings.element,
    send,
  );
  return card("Submit a run", null, form);
}

function dropZone(add) {
  const onchange = () => {
    add(input.files);
    input.value = "";
  };
  const input = html("input", { type: "file", multiple: true, class: "unseen", onchange });
  const zone = html(
    "label",
    { class: "drop" },
    input,
    html("strong", {}, "Drop files here, or ", html("u", {}, "choose them")),
    html("span", { class: "hint" }, "Thermo .raw, mzML, MGF, mzXML, MS2, DTA or PKL; gzipped too"),
  );
  // On the whole window: a file dropped beside the zone would otherwise replace the page.
  for (const name of ["dragover", "dragleave", "drop"]) {
    addEventListener(name, (event) => {
      if (!zone.isConnected || !event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      zone.classList.toggle("over", name === "dragover");
      if (name === "drop") add(event.dataTransfer.files);
    });
  }
  return zone;
}

function fileItem(file, maxBytes, forget) {
  const removed = new AbortController();
  const keys = new Map(); // by settings, so that sending again after an outage makes one job
  const bar = html("progress", { max: 1, value: 0, hidden: true, "aria-label": "Sent" });
  const size = html("span", { class: "muted" }, bytes(file.size));
  const error = html("p", { class: "error", role: "alert" });
  const remove = () => {
    removed.abort();
    forget(item);
  };
  const element = html(
    "li",
    {},
    html("span", { class: "name" }, file.name),
    size,
    button("×", remove, { class: "icon", "aria-label": `Remove ${file.name}` }),
    bar,
    error,
  );
  const item = { element, send, name: file.name };
  if (file.size > maxBytes)
    error.textContent = `This server takes files of up to ${bytes(maxBytes)}.`;

  function showProgress(share) {
    bar.value = share;
    size.textContent = `${Math.floor(100 * share)}% of ${bytes(file.size)}`;
  }

  async function send(settings, name, priority) {
    if (file.size > maxBytes) return;
    if (!keys.has(settings)) keys.set(settings, newKey());
    const form = new FormData();
    for (const entry of Object.entries({ settings, name, priority, file })) form.append(...entry);
    error.textContent = "";
    bar.hidden = false;
    showProgress(0);
    try {
      await upload(form, keys.get(settings), removed.signal, showProgress);
      forget(item);
    } catch (failure) {
      const broke = "The upload broke off. Check the connection and the file, and send it again.";
      error.textContent = failure.fields.file ?? (failure.status ? failure.message : broke);
      size.textContent = bytes(file.size);
      bar.hidden = true;
    }
  }

  return item;
}

// The public HTTP API. Addresses are relative, so the page also works under a proxy's prefix.

import { withQuery } from "./address.js";
import { html, pause } from "./dom.js";

const TOKEN = "pepladder-token";

export class ApiError extends Error {
  constructor(status, problem) {
    const fallback = status ? `the server answered ${status}` : "the server cannot be reached";
    super(problem?.detail ?? fallback);
    this.status = status;
    this.fields = problem?.fields ?? {};
    this.isOutage = [0, 502, 503, 504].includes(status);
    if (status === 401) dispatchEvent(new Event("signed-out"));
  }
}

export function token() {
  return sessionStorage.getItem(TOKEN) ?? localStorage.getItem(TOKEN);
}

export function keepToken(secret, isRemembered = false) {
  for (const storage of [sessionStorage, localStorage]) storage.removeItem(TOKEN);
  if (secret) (isRemembered ? localStorage : sessionStorage).setItem(TOKEN, secret);
}

function authorization() {
  return token() ? { Authorization: `Bearer ${token()}` } : {};
}

export function newKey() {
  return crypto.getRandomValues(new Uint32Array(4)).join("-");
}

export async function call(path, { method = "GET", query, json, file, key, signal } = {}) {
  const headers = {
    ...authorization(),
    ...(json && { "Content-Type": "application/json" }),
    ...(key && { "Idempotency-Key": key }),
  };
  let response, text;
  try {
    const body = file ?? (json && JSON.stringify(json));
    response = await fetch(withQuery(path, query), { method, headers, body, signal });
    text = await response.text();
  } catch {
    signal?.throwIfAborted();
    throw new ApiError(0);
  }
  signal?.throwIfAborted();
  if (!response.ok) throw new ApiError(response.status, parse(text));
  return parse(text);
}

function parse(text) {
  try {
    return JSON.parse(text);
  } catch {
    return null; // no body, or a proxy's own page
  }
}

/** Repeat `step` until it returns true or the signal ends it. Outages are waited out. */
export async function poll(signal, milliseconds, step) {
  while (!signal.aborted) {
    try {
      if (await step()) return;
    } catch (error) {
      if (signal.aborted) return;
      if (!error.isOutage) throw error;
    }
    do await pause(milliseconds);
    while (document.hidden && !signal.aborted);
  }
}

/** fetch cannot report an upload's progress. */
export function upload(form, key, signal, onProgress) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open("POST", "v1/jobs");
    for (const header of Object.entries({ ...authorization(), "Idempotency-Key": key })) {
      request.setRequestHeader(...header);
    }
    request.upload.onprogress = (event) => onProgress(event.loaded / event.total);
    request.onloadend = () => {
      const answer = parse(request.responseText);
      if (request.status === 202) resolve(answer);
      else reject(new ApiError(request.status, answer));
    };
    signal.addEventListener("abort", () => request.abort());
    request.send(form);
  });
}

/** As a form, which the browser streams to disk and which can carry the token. */
export async function download(job, query) {
  await call("v1/runs", { query: { job } }); // a refused form would replace this page with its error
  const form = html(
    "form",
    { method: "post", action: withQuery("v1/download", { job, ...query }), hidden: true },
    html("input", { type: "hidden", name: "access_token", value: token() ?? "" }),
  );
  document.body.append(form);
  form.submit();
  form.remove();
}

// Signs in where that is needed, and shows the view that the address names.

import { call, keepToken, poll, token } from "./api.js";
import { button, emptyState, html, replace } from "./dom.js";
import { showCoverage } from "./findings/coverage.js";
import { showList } from "./findings/list.js";
import { showModifications } from "./findings/modifications.js";
import { ofJobs } from "./findings/sample.js";
import { capitalised } from "./format.js";
import { watchHealth, workerCount } from "./health.js";
import { showHome } from "./home/view.js";
import { showJob } from "./job/view.js";
import { signInForm } from "./sign-in.js";
import { showSpectrum } from "./spectrum/view.js";

const ROUTES = [
  [/^\/?$/, showHome],
  [/^\/jobs\/(\w+)$/, showJob],
  [/^\/jobs\/(\w+)\/spectra\/(\d+)$/, showSpectrum],
  [/^\/(peptides|proteins)$/, ofJobs(showList)],
  [/^\/coverage$/, ofJobs(showCoverage)],
  [/^\/modifications$/, ofJobs(showModifications)],
];

const main = document.querySelector("main");
let service = null;
let leaving = new AbortController();

async function route() {
  leaving.abort();
  leaving = new AbortController();
  const { signal } = leaving;
  const [path, query] = location.hash.slice(1).split("?");
  const [pattern, view] = ROUTES.find(([each]) => each.test(path)) ?? [];
  try {
    await poll(signal, 2000, async () => (service ??= await call("v1/service", { signal })));
    signal.throwIfAborted();
    showLinks();
    if (!view) throw new Error("there is no such page");
    const page = { service, signal, query: new URLSearchParams(query), show };
    await view(page, ...path.match(pattern).slice(1));
  } catch (error) {
    if (signal.aborted) return;
    const back = html("a", { href: "#/" }, "Back to the jobs");
    const title = error.status === 404 || !view ? "Not found" : "This could not be shown";
    const text = emptyState(title, `${capitalised(error.message)}. `, back);
    show(title, html("section", { class: "card" }, text));
  }
}

function show(title, ...content) {
  document.title = `${title} · pepladder`;
  replace(main, content);
}

function showLinks() {
  const outside = { target: "_blank", rel: "noopener" };
  const hasFlower = /^https?:\/\//.test(service?.flower_url ?? "");
  replace(
    document.getElementById("links"),
    service && workerCount,
    hasFlower && html("a", { href: service.flower_url, ...outside }, "Flower"),
    html("a", { href: "openapi.json", ...outside }, "API"),
    service?.caller ? button(`Sign out ${service.caller}`, signOut, { class: "link" }) : null,
  );
}

function signOut() {
  keepToken(null);
  location.reload();
}

addEventListener("signed-out", () => {
  const wasRefused = token() !== null;
  if (!wasRefused && main.querySelector(".sign-in")) return;
  leaving.abort();
  keepToken(null);
  service = null;
  showLinks();
  show("Sign in", signInForm(wasRefused, route));
  main.querySelector("input").focus();
});
addEventListener("hashchange", route);
watchHealth(document.getElementById("health"));
route();

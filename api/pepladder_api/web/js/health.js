// Says plainly when jobs cannot move, and why.

import { call, poll } from "./api.js";
import { html, notice, replace } from "./dom.js";
import { counted } from "./format.js";

const CAUSES = {
  memory: "too little memory",
  disk: "a full or faulty disk",
  database: "a fault of the database",
  software: "a fault of the software",
};

export const workerCount = html("span", { class: "workers", hidden: true });

export function watchHealth(banner) {
  poll(new AbortController().signal, 3000, async () => {
    const health = await call("healthz").catch((error) =>
      error.status === 503 ? { database: false } : null,
    );
    const warning = describe(health);
    // Screen readers announce every change of this banner.
    if (banner.textContent !== (warning?.textContent ?? "")) replace(banner, warning);
    workerCount.hidden = !health?.database;
    workerCount.textContent = counted(health?.workers ?? 0, "worker");
    workerCount.classList.toggle("ok", health?.status === "ok");
  });
}

function describe(health) {
  const command = (text) => html("code", {}, text);
  if (!health) {
    return notice("bad", "The server cannot be reached.", "This page keeps trying.");
  }
  if (!health.database) {
    return notice("bad", "The database is down.", "No job can be submitted just now.");
  }
  if (!health.workers) {
    const advice = [
      "Jobs wait for one. A new installation first compiles for about a minute; in a cluster, start ",
      command("pepladder worker"),
      ".",
    ];
    return notice("warning", "No worker is ready.", advice);
  }
  if (!health.broker) {
    return notice("warning", "The broker is down.", "Jobs are kept, and go on when it is back.");
  }
  if (!health.ingest_workers) {
    const advice = ["New jobs wait until ", command("pepladder ingest"), " has started."];
    return notice("warning", "Nothing is reading uploads.", advice);
  }
  const causes = Object.keys(health.handed_back).map((kind) => CAUSES[kind] ?? kind);
  if (causes.length) {
    const advice = `Workers have met ${causes.join(" and ")}. A job's own page says more.`;
    return notice("warning", "Some jobs are held up.", advice);
  }
  return null;
}

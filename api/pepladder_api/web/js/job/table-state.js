// The table's order and filters live in the address, so a spectrum's page can step through them.

import { withQuery } from "../address.js";

const DEFAULTS = {
  sort: "confidence",
  descending: "true",
  min_confidence: "",
  status: "",
  tag: "",
};

export function readFilters(query) {
  const entries = Object.entries(DEFAULTS).map(([name, usual]) => [name, query.get(name) ?? usual]);
  return Object.fromEntries(entries);
}

/** `at` is a place in the table, from 0. */
export function tableAddress(path, filters, at) {
  const changed = Object.entries(filters).filter(([name, value]) => value !== DEFAULTS[name]);
  return withQuery(`#${path}`, { ...Object.fromEntries(changed), at });
}

export function readPlace(query) {
  return /^\d+$/.test(query.get("at")) ? Number(query.get("at")) : null;
}

export function rowsQuery(filters, offset, limit) {
  // The one list of what to show holds both statuses and error rates.
  const rate = /^\d/.test(filters.status) && { status: "", max_q: filters.status };
  return { ...filters, ...rate, best_only: true, offset, limit };
}

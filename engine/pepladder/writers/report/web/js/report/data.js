// The data that the report's file holds, and answers from them in the form that the API gives.

import { variantsOf } from "../findings/coverage.js";

export function holds(name) {
  return document.getElementById(`data-${name}`) !== null;
}

export function unpack(name) {
  const text = atob(document.getElementById(`data-${name}`).textContent);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return new Response(stream).json();
}

/** The parts that are numbered from 0 after this name. */
export function series(name) {
  const parts = [];
  while (holds(`${name}-${parts.length}`)) parts.push(unpack(`${name}-${parts.length}`));
  return Promise.all(parts);
}

const folded = (text) => text.toLowerCase().replaceAll("i", "l");

/** See writers/report/lists.py for what is packed how. */
export async function openLists(runs) {
  const [pages, groups] = await Promise.all([series("peptides"), series("proteins")]);
  const names = Object.keys(pages[0] ?? {});
  const columns = Object.fromEntries(
    names.map((name) => [name, pages.flatMap((page) => page[name])]),
  );
  const proteins = groups.flat();
  const places = [...(columns.sequence ?? []).keys()];
  const searched = {};

  function runsOf(amounts) {
    const named = (run, heights) => heights.map((each, n) => [runs[run].channels[n], each]);
    return Object.fromEntries(
      amounts.map(([run, spectra, area = null, ...heights]) => [
        runs[run].file,
        { spectra, area, reporters: Object.fromEntries(named(run, heights)) },
      ]),
    );
  }

  function peptide(place) {
    const own = Object.fromEntries(
      Object.entries(columns).map(([name, all]) => [name, all[place]]),
    );
    return {
      ...own,
      place,
      length: own.sequence.length,
      peptidoform: own.peptidoform || own.sequence,
      residue_confidence: [...own.residue_confidence].map((each) => (each.charCodeAt() - 40) / 50),
      runs: runsOf(own.runs),
    };
  }

  function coverage(group, level) {
    const listed = group.coverings.filter(([, , place]) => place !== null);
    const peptides = listed.map(([start, , place]) => ({ ...peptide(place), start }));
    const variants = variantsOf(peptides.filter((each) => each.q_value <= level));
    const names = variants.map((each) => each.name).join(";");
    const unlisted = group.coverings.filter(([, , place]) => place === null);
    return {
      protein: { ...group, variants: names, runs: runsOf(group.runs) },
      sequence: group.sequence,
      peptides,
      unlisted: unlisted.map(([start, length]) => ({ start, length })),
    };
  }

  /** `value` gives a column's value at a place, and `names` are the columns that are searched. */
  function page(kind, all, value, names, record, { q, max_q, match, sort, offset, limit }) {
    const text = folded(q.trim());
    if (text)
      searched[kind] ??= all.map((at) => folded(names.map((name) => value(name, at)).join(" ")));
    const found = all
      .filter((at) => value("q_value", at) <= max_q && (!match || value("match", at) === match))
      .filter((at) => !text || searched[kind][at].includes(text))
      .sort((a, b) => value(sort, b) - value(sort, a));
    return { items: found.slice(offset, offset + limit).map(record), total: found.length };
  }

  return {
    peptides(query) {
      const names = ["sequence", "proteins", "gene"];
      return page("peptides", places, (name, at) => columns[name][at], names, peptide, query);
    },
    proteins(query) {
      const names = ["accession", "entry_name", "gene", "organism", "description", "same_peptides"];
      const record = (at) => coverage(proteins[at], query.max_q).protein;
      return page(
        "proteins",
        [...proteins.keys()],
        (name, at) => proteins[at][name],
        names,
        record,
        query,
      );
    },
    coverage({ accession, max_q }) {
      const group = proteins.find((each) => each.accession === accession);
      if (!group) throw new Error("this report has no such protein");
      return coverage(group, max_q);
    },
  };
}

// The columns of the tables of peptides and of proteins.
//
// The views of this folder show a `sample`, which the service and the report each make:
//   files             the runs' names
//   hasProteins       whether any had a FASTA
//   levels            the error rates to choose from, and the `usualLevel`
//   get(kind, query)  what the API's route of that name answers
//   address(kind, query), spectrumAddress(peptide), rowsAddress(peptide, file)
//                     links; the last two may be null
//   show(kind, title, subtitle, ...content)
//   exporter(kind, filters), if it has one: a button

import { html } from "../dom.js";
import { amount, count, fixed, percent } from "../format.js";
import { contaminantMark, matchText } from "../match.js";
import { shadedPeptide } from "../peptide.js";
import { reporterSketch } from "../reporters.js";

export const AMOUNTS = { spectra: "Spectra", area: "Area", reporters: "Reporters" };
export const RATES = [
  { title: "Confidence", sort: "confidence", number: (each) => fixed(each.confidence, 3) },
  { title: "q-value", number: (each) => fixed(each.q_value, 4) },
];

export function linked(href, content) {
  return href ? html("a", { href }, content) : content;
}

export function peptideColumn(sample) {
  const cell = (each) => linked(sample.spectrumAddress(each), shadedPeptide(each));
  return { title: "Peptide, linked to its best spectrum", cell };
}

export function spectraColumn(sample) {
  const address = (each) => sample.files.length === 1 && sample.rowsAddress(each, sample.files[0]);
  const number = (each) => linked(address(each), count(each.spectra));
  return { title: "Spectra", sort: "spectra", number };
}

export function peptideColumns(sample) {
  const search = (q) => linked(sample.address("proteins", { q }), q);
  const protein = (each) => [matchText(each, search), origin(each)];
  return [
    peptideColumn(sample),
    sample.hasProteins && { title: "Protein", cell: protein },
    ...RATES,
    spectraColumn(sample),
  ];
}

export function proteinColumns(sample, level) {
  const address = ({ accession }) => sample.address("coverage", { accession, max_q: level });
  const about = (each) => {
    const text = each.description.split(" OS=")[0];
    return [html("span", { class: "reason", title: each.description }, text), origin(each)];
  };
  const variants = (each) => html("span", { class: "few" }, each.variants.replaceAll(";", " "));
  return [
    {
      title: "Protein",
      cell: (each) => [linked(address(each), each.accession), contaminantMark(each)],
    },
    { title: "Description", cell: about },
    ...RATES,
    { title: "Peptides", sort: "peptides", number: (each) => count(each.peptides) },
    { title: "Spectra", sort: "spectra", number: (each) => count(each.spectra) },
    { title: "Coverage", sort: "coverage", number: (each) => percent(each.coverage, 1) },
    { title: "Variants", cell: variants },
  ];
}

/** One for each run, with the `chosen` of AMOUNTS. A run alone gets all that the items have. */
export function runColumns(sample, items, chosen = "spectra") {
  const cell = (item, file, kind) => {
    const own = item.runs[file];
    if (!own) return html("span", { class: "muted", title: "Not found in this run" }, "–");
    if (kind === "area") return amount(own.area);
    if (kind === "reporters") return reporterSketch(own.reporters);
    return linked(item.peptidoform && sample.rowsAddress(item, file), count(own.spectra));
  };
  const column = (title, file, kind) => ({
    title,
    isRun: true,
    number: (x) => cell(x, file, kind),
  });
  if (sample.files.length > 1)
    return sample.files.map((file) => column(runHeading(file, sample.files), file, chosen));
  const [file] = sample.files;
  const has = (test) => items.some(({ runs }) => test(runs[file] ?? {}));
  return [
    has(({ area }) => area) && column(AMOUNTS.area, file, "area"),
    has(({ reporters = {} }) => Object.keys(reporters).length) &&
      column(AMOUNTS.reporters, file, "reporters"),
  ];
}

/** Without its extension, unless that is all that tells it from another. */
function runHeading(file, files) {
  const stem = (name) => name.replace(/\.\w+(\.gz)?(?= \(.*\)$|$)/, "");
  const isClear = files.every((other) => other === file || stem(other) !== stem(file));
  return html("span", { title: file }, (isClear ? stem(file) : file).replaceAll("_", "_\u200b"));
}

function origin({ gene, organism }) {
  const brief = (names) => {
    const [first, ...more] = (names ?? "").split(";");
    return more.length ? `${first} +${more.length}` : first;
  };
  const title = [gene, organism].filter(Boolean).join(" · ");
  const text = [brief(gene), brief(organism)].filter(Boolean).join(" · ");
  return text ? html("div", { class: "hint", title }, text) : null;
}

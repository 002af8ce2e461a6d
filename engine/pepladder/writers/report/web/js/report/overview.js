// The report's first page: all the runs together, and then each by itself.

import { COLOURS, keys, responsive } from "../chart.js";
import { button, card, facts, html, notice, replace, select } from "../dom.js";
import { capitalised, count, counted, levelText } from "../format.js";
import { histogram } from "../histogram.js";
import { surveyCards } from "../survey.js";
import { tableOf } from "../table.js";
import { passingTile, tile } from "../tiles.js";
import { drawMotif } from "./motif.js";
import { overlapCards } from "./overlap.js";

export function showOverview({ signal }, sample) {
  const { overview, held, files } = sample;
  const { runs, counts, lengths, motifs } = overview;
  const sum = (of) => runs.reduce((total, run) => total + of(run), 0);
  const spectra = Object.fromEntries(
    Object.keys(counts.peptides).map((level) => [level, sum((run) => run.counts.spectra[level])]),
  );
  const isOne = runs.length === 1;
  const details = html("div", { class: "stack" });
  const choice = select({ ...files }, "0", {
    "aria-label": "Run",
    oninput: () => choose(choice.value),
  });

  function choose(place) {
    choice.value = place;
    replace(details, runCards(runs[place], signal));
  }

  const warnings = [
    ...overview.warnings.map(capitalised),
    ...runs.flatMap(({ file, survey }) =>
      survey.warnings.map((line) => (isOne ? capitalised(line) : `${file}: ${line}`)),
    ),
  ];
  sample.show(
    "overview",
    sample.name,
    `Figures and lists are of what passes ${cutText(overview)}.`,
    warnings.map((line) => notice("warning", "Warning.", line)),
    html(
      "div",
      { class: "tiles" },
      passingTile("Spectra", spectra),
      passingTile("Peptides", counts.peptides),
      counts.proteins && passingTile("Proteins", counts.proteins),
      tile(
        "Spectra in all",
        sum((run) => run.total),
        `${count(sum(skipped))} skipped`,
      ),
    ),
    !isOne && [
      card(
        "Runs",
        null,
        runTable(runs, sample.hasProteins, (place) => {
          choose(place);
          choice.scrollIntoView({ behavior: "smooth" });
        }),
      ),
      overlapCards(overview.overlap, files, signal),
      lengthCard(lengths, signal),
      motifs && motifCard(motifs, signal),
      html("label", { class: "field chooser" }, html("h2", {}, "Run by run"), choice),
    ],
    details,
    leftOutCard(overview, held, sample.hasProteins),
  );
  choose(0);
}

function skipped(run) {
  return Object.values(run.skip_reasons).reduce((a, b) => a + b, 0);
}

function nothing() {
  return html("p", { class: "muted" }, "Nothing passes.");
}

function cutText({ levels, min_confidence: least }) {
  const bounds = [
    levels.at(-1) < 1 && levelText(levels.at(-1)),
    least && `a confidence of ${least}`,
  ];
  return bounds.filter(Boolean).join(" and ") || "at any error";
}

function runTable(runs, hasProteins, onChoose) {
  const kinds = ["spectra", "peptides", ...(hasProteins ? ["proteins"] : [])];
  const passing = (kind, level) => ({
    title: `${capitalised(kind)} at ${level}%`,
    number: ({ counts }) => (counts[kind] ? count(counts[kind][`passing_${level}_percent`]) : ""),
  });
  const name = (run) => button(run.file, () => onChoose(runs.indexOf(run)), { class: "link" });
  const columns = [
    { title: "Run", cell: name },
    { title: "Enzyme", cell: (run) => run.settings.enzyme },
    { title: "Spectra in all", number: (run) => count(run.total) },
    ...kinds.flatMap((kind) => [passing(kind, 1), passing(kind, 5)]),
  ];
  return tableOf(columns, runs);
}

function runCards(run, signal) {
  const plot = (bars, title) =>
    bars
      ? responsive(signal, (width) => histogram(bars, width, title, "Spectra")).element
      : nothing();
  const clock = run.over_time.is_timed ? "Retention time (min)" : "Spectrum";
  const legend = keys([
    ["Identified", COLOURS.accent],
    ["All", COLOURS.pale],
  ]);
  const reasons = Object.entries(run.skip_reasons).map(([cause, n]) => `${count(n)} ${cause}`);
  const pairs = [...Object.entries(run.settings), ["skipped", reasons.join(", ")]];
  return [
    surveyCards(run.survey, signal),
    html(
      "div",
      { class: "side-by-side" },
      card("Identifications over the run", legend, plot(run.over_time, clock)),
      card(
        "Mass error, after any correction",
        null,
        plot(run.mass_error_ppm, "Precursor mass error (ppm)"),
      ),
      lengthCard(run.lengths, signal),
    ),
    run.motifs && motifCard(run.motifs, signal),
    html("details", { class: "card" }, html("summary", {}, "Settings"), facts(pairs, "across")),
  ];
}

function lengthCard(lengths, signal) {
  const draw = (width) => histogram(lengths, width, "Residues", "Peptides", 1);
  return card("Peptide lengths", null, lengths ? responsive(signal, draw).element : nothing());
}

function motifCard(motifs, signal) {
  const plot = (draw) => responsive(signal, draw).element;
  const figures = motifs.map((motif) => {
    const title = `${motif.places.length} residues: ${counted(motif.peptides, "peptide")}`;
    return html(
      "div",
      {},
      html("strong", {}, title),
      plot((width) => drawMotif(motif, width)),
    );
  });
  const hint =
    "One for each length from 7 to 25 that has ten peptides. I counts as L, and contaminants are left out.";
  return card(
    "Motifs",
    null,
    html("div", { class: "motifs" }, figures),
    html("p", { class: "hint readout" }, hint),
  );
}

function leftOutCard(overview, held, hasProteins) {
  const some = ([kept, all]) =>
    kept === all ? `all ${count(all)}` : `${count(kept)} of the ${count(all)}`;
  const lists = ["peptides", ...(hasProteins ? ["proteins"] : []), "modifications"];
  const listed = lists.filter((kind) => held[kind][1] > 0);
  const isCut = lists.some((kind) => held[kind][0] < held[kind][1]);
  const lines = [
    listed.length > 0 &&
      `It lists ${listed.map((kind) => `${some(held[kind])} ${kind}`).join(", ")} that pass ${cutText(overview)}.`,
    isCut &&
      "Left out for room: the least confident, exact matches first. The exports have them all.",
    `It draws the best spectrum of ${some(held.spectra)} peptides` +
      (hasProteins
        ? `: that includes ${some(held.new_spectra)} variants and novel peptides.`
        : "."),
    "Left out: what does not pass, each peptide's other spectra and candidates, and the smallest peaks.",
    `Written by pepladder ${overview.version}.`,
  ];
  const items = lines.filter(Boolean).map((line) => html("li", {}, line));
  return card("What this report holds", null, html("ul", { class: "findings held" }, items));
}

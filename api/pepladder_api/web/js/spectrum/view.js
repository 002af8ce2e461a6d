// One spectrum: the evidence for its peptide, the other candidates, and the graph.

import { call, poll } from "../api.js";
import { responsive, saveFigure } from "../chart.js";
import { button, card, emptyState, html, notice, replace } from "../dom.js";
import { capitalised, count, counted } from "../format.js";
import { shadeLegend } from "../peptide.js";
import { candidateList } from "./candidates.js";
import { reporterCard, rowFacts, spectrumDetails, spectrumName } from "./facts.js";
import { drawGraph, graphLegend } from "./graph.js";
import { spectrumPlot } from "./plot.js";
import { stepper } from "./stepper.js";

const MOST_LINKS = 200;

export async function showSpectrum({ signal, query, show }, jobId, indexText) {
  const index = Number(indexText);
  const path = `v1/jobs/${jobId}/spectra/${index}`;
  const steps = stepper(jobId, index, query, signal);
  const [job, spectrum] = await Promise.all([
    call(`v1/jobs/${jobId}`, { signal }),
    call(path, { signal }),
  ]);
  const best = spectrum.candidates[0];
  const second = spectrum.candidates.find((each) => each.row.component === 2);
  const row = best?.row ?? { index };
  const name = spectrumName(row);
  const isSequenced = row.status === "sequenced";
  const fileName = `${job.file.replace(/\.\w+(\.gz)?$/, "")}-${index}`;

  const about = html("div");
  const plot = spectrumPlot(spectrum, second, `${job.file}, ${name.toLowerCase()}`, signal);
  const candidates = candidateList(choose);
  const graphBox = html(
    "div",
    {},
    emptyState("Working out the graph", "The first one takes longest."),
  );
  const save = button("Save SVG", () => saveFigure(plot.forPrint(), fileName));

  const graphTools = html("div", { class: "tools" });
  const peaksCard = spectrum.mz.length
    ? card("Spectrum", [plot.buttons, save], plot.element)
    : card("Spectrum", null, emptyState("No peaks", "The file has none for this spectrum."));

  function choose(candidate) {
    replace(about, candidate && rowFacts(candidate, spectrum));
    plot.annotate(candidate);
  }

  const wasStepped = document.querySelector(".stepper") !== null;
  const focused = document.activeElement?.dataset.step;
  show(
    `${name} · ${job.name}`,
    html(
      "nav",
      { class: "trail" },
      html("a", { href: "#/" }, "Jobs"),
      html("a", { href: steps.tableAddress }, job.name),
    ),
    html(
      "header",
      { class: "title" },
      html("div", {}, html("h1", {}, name), html("p", { class: "muted" }, spectrumDetails(row))),
      steps.element,
    ),
    !best && notice("warning", "This spectrum has not been sequenced.", `Its job is ${job.state}.`),
    row.status === "skipped" && notice("warning", "Skipped.", capitalised(row.reason)),
    about,
    spectrum.repeats.length > 0 && repeatLinks(jobId, spectrum.repeats),
    second && rowFacts(second, spectrum),
    isSequenced
      ? html(
          "div",
          { class: "evidence" },
          peaksCard,
          card("Candidates", shadeLegend(), candidates.element),
          card("Path through the NC-spectrum graph", graphTools, graphBox),
        )
      : peaksCard,
    reporterCard(spectrum, signal),
  );
  if (!wasStepped) scrollTo(0, 0);
  steps.start(job.total, focused);
  choose(best);
  if (!isSequenced) return;
  candidates.show(spectrum.candidates);

  let graph;
  await poll(signal, 2000, async () => (graph = await call(`${path}/graph`, { signal }))).catch(
    (error) => (graph = { unavailable: error.message }),
  );
  if (signal.aborted) return;
  if (graph.unavailable) {
    replace(graphBox, emptyState("No graph to show", `${capitalised(graph.unavailable)}.`));
    return;
  }
  const drawing = responsive(signal, (width) => drawGraph(graph, width));
  const saveGraph = button("Save SVG", () =>
    saveFigure(drawGraph(graph, 1000), `${fileName}-graph`),
  );
  replace(graphTools, graphLegend(), saveGraph);
  const explanation =
    "Each peak gives two nodes, as it may be a b or a y ion. An edge joins nodes that differ by " +
    "residue masses, and a peptide is a path that takes at most one node of each pair. " +
    "This is the best candidate's. A node's height counts only its own peaks, not its neighbours.";
  replace(graphBox, drawing.element, html("p", { class: "hint readout" }, explanation));
  drawing.redraw();
  candidates.show(graph.candidates);
}

function repeatLinks(jobId, indexes) {
  const links = indexes
    .slice(0, MOST_LINKS)
    .map((index) => [html("a", { href: `#/jobs/${jobId}/spectra/${index}` }, String(index)), " "]);
  const rest = indexes.length > MOST_LINKS && `and ${count(indexes.length - MOST_LINKS)} more`;
  const title = `Read together with ${counted(indexes.length, "repeat")}`;
  return card(title, null, html("p", {}, "By index: ", links, rest));
}

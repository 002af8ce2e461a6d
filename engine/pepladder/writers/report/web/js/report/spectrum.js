// A peptide's best spectrum.

import { saveFigure } from "../chart.js";
import { button, card, html } from "../dom.js";
import { counted } from "../format.js";
import { shadeLegend } from "../peptide.js";
import { reporterCard, rowFacts, spectrumDetails, spectrumName } from "../spectrum/facts.js";
import { spectrumPlot } from "../spectrum/plot.js";
import { holds, unpack } from "./data.js";

export async function showSpectrum({ signal, query }, sample) {
  const part = `spectrum-${query.get("peptide")}`;
  if (!holds(part)) throw new Error("this report does not hold that spectrum");
  const spectrum = await unpack(part);
  const [best] = spectrum.candidates;
  const { row } = best;
  const name = spectrumName(row);
  const plot = spectrumPlot(spectrum, null, `${row.file}, ${name.toLowerCase()}`, signal);
  const save = button("Save SVG", () => saveFigure(plot.forPrint(), row.sequence));
  const { peaks } = spectrum.left_out;
  const remark =
    peaks > 0 &&
    html("p", { class: "hint" }, `Left out: ${counted(peaks, "small peak")} that no ion explains.`);
  sample.show(
    "spectrum",
    name,
    [row.file, spectrumDetails(row)].filter(Boolean).join(" · "),
    rowFacts(best, spectrum),
    card("Spectrum", [shadeLegend(), plot.buttons, save], plot.element, remark),
    reporterCard(spectrum, signal),
  );
  plot.annotate(best);
  scrollTo(0, 0);
}

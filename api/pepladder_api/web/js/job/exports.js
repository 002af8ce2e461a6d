import { download } from "../api.js";
import { button, card, html, select } from "../dom.js";
import { field } from "../field.js";
import { capitalised } from "../format.js";

const ROWS = {
  all: "Every spectrum",
  0.01: "At 1% estimated error",
  0.05: "At 5% estimated error",
  table: "At the table's confidence",
};

export function exportCard(formats, minConfidence) {
  const rows = field("Rows", select(ROWS, "all"));
  const caution = html(
    "p",
    { class: "hint", hidden: true },
    "Partial: only the spectra that are done.",
  );
  let job;

  async function save(format) {
    const wanted = rows.control.value;
    const bound = wanted === "table" ? { min_confidence: minConfidence() || 0 } : { max_q: wanted };
    const query = { format, partial: job.state !== "succeeded", ...(wanted !== "all" && bound) };
    rows.setError(null);
    await download(job.id, query).catch((error) => rows.setError(capitalised(error.message)));
  }

  const buttons = formats.map(({ name, title }) => button(title, () => save(name)));
  const body = [rows.element, html("div", { class: "formats" }, buttons), caution];
  return {
    element: card("Export", null, html("div", { class: "stack" }, body)),
    update(latest) {
      job = latest;
      caution.hidden = job.state === "succeeded";
    },
  };
}

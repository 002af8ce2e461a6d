// What is said of a spectrum and its row, around its figure.

import { responsive } from "../chart.js";
import { card, facts, html } from "../dom.js";
import { amount, fixed, minutes, percent, signed } from "../format.js";
import { matchText } from "../match.js";
import { drawReporters } from "../reporters.js";

const LONGEST_SCAN = 13; // characters, as in 100000-100010

/** Bruker lists every scan that it merged, as in "MS: 543/546 MSMS: 544/547". */
export function spectrumName({ scan, index }) {
  if (!scan) return `Index ${index}`;
  if (scan.length <= LONGEST_SCAN) return `Scan ${scan}`;
  const [first, ...more] = scan.split("MSMS").at(-1).match(/\d+/g) ?? [];
  if (!first || first.length > LONGEST_SCAN) return `Index ${index}`;
  return more.length ? `Scan ${first} +${more.length}` : `Scan ${first}`;
}

export function spectrumDetails({ scan = "", spectrum_id: title }) {
  return [title, scan.length > LONGEST_SCAN && scan].filter(Boolean).join(" · ");
}

export function rowFacts({ row, fragments }, spectrum) {
  const peaks = new Map(fragments.map((each) => [each.observed_mz, each.intensity]));
  const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);
  const total = sum(spectrum.intensity) + (spectrum.left_out?.intensity ?? 0);
  const isotope = row.isotope_error ? ` (${fixed(row.isotope_error, 0)} ¹³C)` : "";
  const names = row.mass_shift_names && ` (${row.mass_shift_names.replaceAll("|", " or ")})`;
  const pairs = [
    ["Second peptide", row.component === 2 && html("code", {}, row.peptidoform)],
    ["Confidence", fixed(row.confidence, 3)],
    ["q-value", fixed(row.q_value, 4)],
    ["Precursor m/z", fixed(row.precursor_mz, 4)],
    ["Charge", row.charge && `${row.charge}+`],
    ["Mass error", row.mass_error_ppm !== null && `${fixed(row.mass_error_ppm, 1)} ppm${isotope}`],
    ["Retention time", row.retention_time !== null && `${minutes(row.retention_time)} min`],
    ["Precursor area", amount(row.precursor_area)],
    ["Intensity explained", row.rank && percent(sum([...peaks.values()]), total)],
    [
      "Mass shift",
      row.mass_shift !== null &&
        `${signed(row.mass_shift, 4)} Da at ${row.mass_shift_site}${names}`,
    ],
    ["Peaks", spectrum.recalibrated && "Recalibrated"],
    [
      "Match",
      row.match && matchText(row.mass_shift === null ? row : { ...row, mass_shift_names: "" }),
    ],
    ["Without proteins", row.de_novo && html("code", {}, row.de_novo)],
    ["Pass", row.method],
    ["Supported tag", row.tag && html("code", {}, row.tag)],
  ];
  return facts(pairs, "card across");
}

export function reporterCard({ reporters }, signal) {
  if (!Object.keys(reporters).length) return null;
  return card(
    "Reporter ions",
    null,
    responsive(signal, (width) => drawReporters(reporters, width)).element,
  );
}

// Shows the view of the report that the address names.

import { withQuery } from "../address.js";
import { emptyState, html, replace } from "../dom.js";
import { showCoverage } from "../findings/coverage.js";
import { showList } from "../findings/list.js";
import { showModifications } from "../findings/modifications.js";
import { heading, tabs } from "../findings/tabs.js";
import { capitalised, levelText } from "../format.js";
import { holds, openLists, series, unpack } from "./data.js";
import { showOverview } from "./overview.js";
import { showSpectrum } from "./spectrum.js";

const VIEWS = {
  overview: showOverview,
  peptides: showList,
  proteins: showList,
  coverage: showCoverage,
  modifications: showModifications,
  spectrum: showSpectrum,
};

const main = document.querySelector("main");
const [overview, held] = await Promise.all([unpack("overview"), unpack("held")]);
overview.runs = await series("run");
const files = overview.runs.map((each) => each.file);
const name = files.length === 1 ? files[0] : `${files.length} runs`;
let lists;
let leaving = new AbortController();

/** An object would put the key "1" first. */
function levelKey(maxQ) {
  return maxQ < 1 ? String(maxQ) : "1.0";
}

function sampleUntil(signal) {
  const sample = {
    overview,
    held,
    files,
    name,
    hasProteins: overview.counts.proteins !== null,
    levels: Object.fromEntries(
      overview.levels.map((each) => [levelKey(each), capitalised(levelText(each))]),
    ),
    usualLevel: levelKey(overview.levels.at(-1)),
    async get(kind, query) {
      if (kind === "modifications") {
        return { items: overview.modifications[Object.keys(sample.levels).indexOf(query.max_q)] };
      }
      return (await (lists ??= openLists(overview.runs)))[kind](query);
    },
    address: (kind, query) => withQuery(`#/${kind}`, query),
    spectrumAddress: ({ place }) => holds(`spectrum-${place}`) && `#/spectrum?peptide=${place}`,
    rowsAddress: () => null,
    show(kind, title, subtitle, ...content) {
      if (signal.aborted) return;
      document.title = `${title} · pepladder`;
      const views = tabs(sample, kind, { overview: "Overview" });
      replace(main, heading(title, subtitle ?? name, views), content);
    },
  };
  return sample;
}

async function route() {
  leaving.abort();
  leaving = new AbortController();
  const { signal } = leaving;
  const [path, query] = location.hash.slice(2).split("?");
  const [kind, sample] = [path || "overview", sampleUntil(signal)];
  try {
    if (!Object.hasOwn(VIEWS, kind)) throw new Error("there is no such page");
    await VIEWS[kind]({ signal, query: new URLSearchParams(query) }, sample, kind);
  } catch (error) {
    const text = emptyState("This could not be shown", `${capitalised(error.message)}.`);
    sample.show(null, "Report", null, html("section", { class: "card" }, text));
  }
}

addEventListener("hashchange", route);
route();

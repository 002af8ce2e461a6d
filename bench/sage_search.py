"""One search by Sage, on one thread. It runs in a Python that has sagepy, and not pepladder.

python sage_search.py SEARCH.json

It prints the CPU seconds of the index and of the search, and each spectrum's proteins, best first.
"""

import json
import os
import sys
import time
from pathlib import Path
from typing import Any

os.environ["RAYON_NUM_THREADS"] = "1"

import numpy as np
from sagepy import core
from sagepy.core.fdr import lda_rescore_psms
from sagepy.core.scoring import ScoreType

MODIFICATIONS = {"static_mods": {"C": "[UNIMOD:4]"}, "variable_mods": {"M": ["[UNIMOD:35]"]}}


def tolerance(ppm: float) -> Any:
    return core.Tolerance(ppm=(-ppm, ppm))


def main() -> None:
    search = json.loads(Path(sys.argv[1]).read_text())
    started = time.process_time()
    trypsin = core.EnzymeBuilder(2, 5, 50, "KR", "P", True, False)
    database = core.SageSearchConfiguration(
        Path(search["fasta"]).read_text(),
        enzyme_builder=trypsin,
        decoy_tag=search["decoy_tag"],
        generate_decoys=False,
        **MODIFICATIONS,
    ).generate_indexed_database()
    indexed, processor, spectra = time.process_time(), core.SpectrumProcessor(), []
    for index, mz, charge, *peaks in search["spectra"]:
        masses, heights = (np.array(each, np.float32) for each in peaks)
        precursors = [core.Precursor(mz, charge=charge)]
        raw = core.RawSpectrum(0, str(index), float(heights.sum()), precursors, masses, heights)
        spectra.append(processor.process(raw))
    precursor = tolerance(search["precursor_tol"])
    scorer = core.Scorer(
        precursor,
        tolerance(search["fragment_tol"]),
        min_matched_peaks=4,
        min_isotope_err=0,
        max_isotope_err=2,
        score_type=ScoreType("hyperscore"),  # Sage's own; sagepy defaults to OpenMS's
        **MODIFICATIONS,
    )
    psms = [x for each in scorer.score_collection_psm(database, spectra, 1).values() for x in each]
    lda_rescore_psms(psms, precursor)
    seconds = [indexed - started, time.process_time() - indexed]
    psms.sort(key=lambda each: -each.sage_feature.discriminant_score)
    print(json.dumps({"seconds": seconds, "proteins": [each.proteins for each in psms]}))


if __name__ == "__main__":
    main()

"""Whether 1% is 1%, and what Comet and Sage find, with the whole human proteome.

SAGE_PYTHON=a/venv/with/sagepy/bin/python python -m bench.entrapment ../shared

Each protein's reversal is added under a name that pepladder takes for a target's. A match to those
alone is wrong, and about as many wrong ones are expected among the real proteins.
"""

import sys
import tempfile
import time
from pathlib import Path

import pepladder
from bench.other_engines import comet, is_decoy, passing_by_decoys, sage
from bench.proteins import with_hidden_decoys
from bench.speed.usage import ended_cpu_seconds
from pepladder.inference.peptides import list_peptides
from pepladder.inference.protein_groups import group_proteins
from pepladder.proteins.index import ProteinIndex
from pepladder.proteins.index_cache import index_files
from pepladder.results.rows import Row
from pepladder.settings import Settings

RUNS = ("exploris-hcd-human.mzML.gz", "velos-hcd-human.mzML.gz", "qtof-human.mgf.gz")
MAX_Q = 0.01


def entrapped(rows: list[Row], index: ProteinIndex) -> str:
    """Of the spectra and peptides that match exactly, and of the protein groups."""
    listed, file = list_peptides(rows), rows[0].file
    groups = group_proteins(listed, {file: index}, {file: "trypsin"})
    levels = (
        *(
            [x.proteins.split(";") for x in each if x.match == "exact" and x.q_value <= MAX_Q]
            for each in (rows, listed)
        ),
        [[x.accession, *x.others] for x in groups if x.q_value <= MAX_Q],
    )
    return " | ".join(f"{sum(map(is_decoy, each))} of {len(each)}" for each in levels)


def compared(run: Path, fasta: Path, rows: list[Row], seconds: float) -> str:
    """All three are cut where their own order has one reversal to a hundred real proteins."""
    exact = sorted((row for row in rows if row.match == "exact"), key=lambda row: -row.confidence)
    ours = passing_by_decoys(is_decoy(row.proteins.split(";")) for row in exact)
    cells = [f"{ours}, {len(rows) / seconds:,.0f}", "not installed", "not installed"]
    settings, before = pepladder.survey_file(run).settings, ended_cpu_seconds()
    if (peptides := comet(run, fasta, settings, fasta.parent)) is not None:
        cells[1] = f"{len(peptides)}, {len(rows) / (ended_cpu_seconds() - before):,.0f}"
    if found := sage(run, fasta, settings, fasta.parent):
        rate = len(rows) / found.search_seconds
        cells[2] = f"{found.passing}, {rate:,.0f} after {found.index_seconds:.0f} s for its index"
    return " | ".join(cells)


def main() -> None:
    data = Path(sys.argv[1]).resolve()
    print("Entrapped of kept at 1%; then spectra at 1% by the reversals, and spectra a CPU second")
    print("| Run | Spectra | Peptides | Proteins | pepladder | Comet | Sage |")
    with tempfile.TemporaryDirectory() as folder:
        fasta = with_hidden_decoys(data, "whole/human", Path(folder))
        index, settings = index_files([fasta]), Settings(fasta=fasta)
        list(pepladder.sequence(data / "cases/proteins/few.mgf", settings))  # loads the kernels
        for run in (data / "runs" / name for name in RUNS):
            started = time.process_time()
            rows = list(pepladder.sequence(run, settings, workers=1))
            others = compared(run, fasta, rows, time.process_time() - started)
            print(f"| {run.name} | {entrapped(rows, index)} | {others} |", flush=True)


if __name__ == "__main__":
    main()

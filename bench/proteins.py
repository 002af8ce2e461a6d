"""The tables of docs/proteins.md.

python -m bench.proteins ../shared [planted] [novel] [runs] [unrelated] [speed]

`runs` compares with Comet if Debian's comet-ms is installed.
"""

import re
import sys
import tempfile
import time
import zlib
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

import pepladder
from bench.accuracy import Labelled, read_set
from bench.other_engines import HIDDEN_DECOY, comet, is_decoy, passing_by_decoys
from pepladder.chemistry.masses import LETTERS
from pepladder.evaluation.grading import grade_spectra
from pepladder.inference.peptides import list_peptides
from pepladder.inference.protein_groups import group_proteins
from pepladder.inference.psm_fdr import QValuesByList
from pepladder.proteins.fasta import Protein, read_fasta
from pepladder.proteins.index import ProteinIndex, write_index
from pepladder.proteins.index_cache import index_files
from pepladder.readers.reading import read_spectra
from pepladder.results.rows import Row
from pepladder.runs.run_sequencer import RunSequencer
from pepladder.runs.survey import Sampler, survey
from pepladder.settings import Settings

RUNS = {
    "velos-hcd-human.mzML.gz": "human-partial",
    "exploris-hcd-human.mzML.gz": "human-partial",
    "orbitrap-some-without-precursor.mgf.gz": "human-partial",
    "qtof-human.mgf.gz": "human-partial",
    "iontrap-ecoli.mgf.gz": "ecoli",
}


def proteins_of(data: Path, name: str) -> list[Protein]:
    with (data / f"proteins/{name}.fasta.gz").open("rb") as file:
        return list(read_fasta(file, name))


def write_fasta(proteins: Iterable[Protein], path: Path) -> Path:
    path.write_text("".join(f">{each.accession}\n{each.sequence}\n" for each in proteins))
    return path


def answers(labelled: Labelled, index: ProteinIndex | None) -> list[tuple[Row, bool]]:
    """Each spectrum's row with its q-value, and whether it is right."""
    spectra = [spectrum for spectrum, _ in labelled]
    outcome = survey(Settings(), Sampler.of(spectra), None, index)
    grades = grade_spectra(labelled, outcome, index=index)
    rows = QValuesByList.filled([each.row for each in grades])
    return [(row, each.is_right) for row, each in zip(rows, grades, strict=True)]


def wrong_of_kept(found: Sequence[tuple[Row, bool]], max_q: float) -> tuple[int, int]:
    kept = [is_right for row, is_right in found if row.q_value is not None and row.q_value <= max_q]
    return kept.count(False), len(kept)


def planted_index(
    data: Path, labelled: Labelled, changes: int | None, folder: Path
) -> ProteinIndex:
    """Yeast, with each peptide put into a protein after one of its K or R."""
    proteins, rng = proteins_of(data, "yeast"), np.random.default_rng(0)
    hosts = [number for number, each in enumerate(proteins) if re.search("[KR].", each.sequence)]
    sequences = [] if changes is None else sorted({label.sequence for _, label in labelled})
    for sequence, host in zip(sequences, rng.permutation(hosts), strict=False):
        for at in rng.choice(len(sequence), changes, replace=False):
            letter = rng.choice([each for each in LETTERS if each != sequence[at]])
            sequence = sequence[:at] + letter + sequence[at + 1 :]
        own = proteins[host].sequence
        cut = rng.choice([each.end() for each in re.finditer("[KR]", own)])
        proteins[host] = proteins[host]._replace(sequence=own[:cut] + sequence + own[cut:])
    folder.mkdir()
    write_index(proteins, folder)
    return ProteinIndex(folder)


def planted(data: Path, folder: Path) -> None:
    labelled = read_set(data, "bacteria-dev")
    print("| bacteria-dev | Right | Right and called so | Wrong of kept at 1% | At 5% |")
    cases = {
        "Planted": (0, "exact"),
        "With one substitution": (1, "variant"),
        "Left out": (None, "none"),
    }
    for title, (changes, match) in {"No FASTA": (None, ""), **cases}.items():
        index = planted_index(data, labelled, changes, folder / match) if match else None
        found = answers(labelled, index)
        right = [row.match == match for row, is_right in found if is_right]
        cuts = ("{} of {}".format(*wrong_of_kept(found, q)) for q in (0.01, 0.05))
        shares = f"{len(right) / len(found):.3f} | {sum(right) / len(found):.3f}"
        print(f"| {title} | {shares} | {' | '.join(cuts)} |", flush=True)


def novel(data: Path, folder: Path) -> None:
    unmatched = []
    for name in ("bacteria-dev", "hcd-dev", "hla-dev", "tmt-dev", "tripletof-dev", "cid-dev"):
        labelled = read_set(data, name)
        known = [each for each in labelled if zlib.crc32(each[1].sequence.encode()) % 5]
        found = answers(labelled, planted_index(data, known, 0, folder / name))
        unmatched += [each for each in found if each[0].match == "none"]
    print("With four peptides in five planted, wrong of the unmatched that are kept:")
    for max_q in (0.05, 0.1, 0.2):
        print("at {:.0%}: {} of {}".format(max_q, *wrong_of_kept(unmatched, max_q)))


def unrelated(data: Path, _: Path) -> None:
    print("| Wrong of kept at 5% | No FASTA | With an unrelated one |")
    for name, other in (
        ("bacteria-dev", "human-partial"),
        ("hla-dev", "ecoli"),
        ("tmt-dev", "ecoli"),
        ("tripletof-dev", "yeast"),
    ):
        labelled, index = read_set(data, name), index_files([data / f"proteins/{other}.fasta.gz"])
        cuts = (
            "{} of {}".format(*wrong_of_kept(answers(labelled, each), 0.05))
            for each in (None, index)
        )
        print(f"| {name}, {other} | {' | '.join(cuts)} |", flush=True)


def with_hidden_decoys(data: Path, organism: str, folder: Path) -> Path:
    targets = proteins_of(data, organism)
    decoys = [Protein(HIDDEN_DECOY + each.accession, "", each.sequence[::-1]) for each in targets]
    return write_fasta([*targets, *decoys], folder / "both.fasta")


def runs(data: Path, folder: Path) -> None:
    """Both programs search the proteins with their reversals added, and are judged by those."""
    print("| Run | Comet | pepladder | Decoys of kept at our 5%: spectra | Peptides | Proteins |")
    for name, organism in RUNS.items():
        run, fasta = data / "runs" / name, with_hidden_decoys(data, organism, folder)
        rows = list(pepladder.sequence(run, Settings(fasta=fasta)))
        exact = sorted(
            (row for row in rows if row.match == "exact"), key=lambda row: -row.confidence
        )
        ours = passing_by_decoys(is_decoy(row.proteins.split(";")) for row in exact)
        listed = list_peptides(rows)
        levels = (
            [(row.q_value, row.proteins) for row in exact],
            [(each.q_value, each.best.proteins) for each in listed if each.best.match == "exact"],
            [
                (each.q_value, each.accession)
                for each in group_proteins(listed, {name: index_files([fasta])}, {name: "trypsin"})
            ],
        )
        kept = ([is_decoy(names.split(";")) for q, names in each if q <= 0.05] for each in levels)
        cells = " | ".join(f"{sum(each)} of {len(each)}" for each in kept)
        found = comet(run, fasta, pepladder.survey_file(run).settings, folder)
        theirs = "not installed" if found is None else len(found)
        print(f"| {name} | {theirs} | {ours} | {cells} |", flush=True)


def speed(data: Path, folder: Path) -> None:
    started = time.process_time()
    write_index(proteins_of(data, "human-partial"), folder)
    print(f"Index of human-partial: {time.process_time() - started:.1f} s of CPU")
    for name in ("spectra/hcd-dev.mgf.gz", "runs/qtof-human.mgf.gz"):
        spectra, seconds = list(read_spectra(data / name)), [0.0, 0.0]
        index = ProteinIndex(folder)
        outcome = survey(Settings(), Sampler.of(spectra), None, index)
        sides = RunSequencer(outcome), RunSequencer(outcome, None, index)
        for sequencer in sides:  # loads the kernels
            sequencer.sequence_all(spectra[:64])
        for start in range(0, len(spectra), 64):
            for side, sequencer in enumerate(sides):
                started = time.process_time()
                sequencer.sequence_all(spectra[start : start + 64])
                seconds[side] += time.process_time() - started
        print(f"{name}: {seconds[0] / seconds[1]:.2f} of the rate without proteins")


def main() -> None:
    tables = {each.__name__: each for each in (planted, novel, runs, unrelated, speed)}
    for name in sys.argv[2:] or tables:
        with tempfile.TemporaryDirectory() as folder:
            tables[name](Path(sys.argv[1]).resolve(), Path(folder))
        print()


if __name__ == "__main__":
    main()

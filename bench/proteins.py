"""The tables of docs/accuracy.md on matches to proteins.

python -m bench.proteins ../shared [TABLE ...]

The tables are planted, artefacts, variants, novel and unrelated.
"""

import re
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np

import pepladder
from bench.accuracy import Labelled, read_set
from bench.other_engines import HIDDEN_DECOY
from pepladder.chemistry.masses import LETTERS
from pepladder.chemistry.modifications import N_TERM, Modification
from pepladder.chemistry.peptide import Peptide
from pepladder.chemistry.shifts import unimod_shifts
from pepladder.evaluation.grading import grade_spectra
from pepladder.inference.psm_fdr import QValuesByList
from pepladder.proteins.fasta import Protein, read_fasta
from pepladder.proteins.index import ProteinIndex, write_index
from pepladder.proteins.index_cache import index_files
from pepladder.results.rows import Row
from pepladder.runs.survey import Sampler, survey
from pepladder.settings import Settings
from pepladder.spectra.mass_error import with_defaults
from pepladder.spectra.spectrum import Spectrum
from pepladder.training.data.moving_ions import move_ions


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
    data: Path, labelled: Labelled, changes: int | Callable[[str], int] | None, folder: Path
) -> ProteinIndex:
    """Yeast, with each peptide put into a protein after one of its K or R."""
    proteins, rng = proteins_of(data, "yeast"), np.random.default_rng(0)
    hosts = [number for number, each in enumerate(proteins) if re.search("[KR].", each.sequence)]
    sequences = [] if changes is None else sorted({label.sequence for _, label in labelled})
    for sequence, host in zip(sequences, rng.permutation(hosts), strict=False):
        count = changes(sequence) if callable(changes) else changes
        for at in rng.choice(len(sequence), count, replace=False):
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


def with_artefact(spectrum: Spectrum, label: Peptide, rng: np.random.Generator) -> tuple:
    """Simulated: its ions are moved by any of Unimod's modifications that has a site on it."""
    sites = [
        (shift, at)
        for shift in unimod_shifts()
        if -50 < shift.mass < 200 and abs(shift.mass) > 0.5 and shift.terminus in ("", N_TERM)
        for at, letter in enumerate(label.sequence[: 1 if shift.terminus else None])
        if shift.letter in ("", letter) and not label.residues[at].modifications
    ]
    shift, at = sites[rng.integers(len(sites))]
    residues = list(label.residues)
    residues[at] = replace(residues[at], modifications=(Modification(shift.mass),))
    changed, settings = Peptide(tuple(residues)), with_defaults(Settings(instrument="hcd"))
    masses = np.array([each.mass for each in label.residues])
    example = SimpleNamespace(spectrum=spectrum, settings=settings, masses=masses)
    mz, intensity = move_ions(example, changed, False, None, rng)
    order, precursor_mz = np.argsort(mz), spectrum.precursor_mz + shift.mass / spectrum.charges[0]
    moved = replace(spectrum, precursor_mz=precursor_mz, mz=mz[order], intensity=intensity[order])
    return moved, changed


def artefacts(data: Path, folder: Path) -> None:
    """Half of the peptides are planted with a substitution; the others as they are."""
    labelled, rng = read_set(data, "bacteria-dev"), np.random.default_rng(0)

    def changes(sequence: str) -> int:
        return zlib.crc32(sequence.encode()) % 2

    index = planted_index(data, labelled, changes, folder / "index")
    mixed = [each if changes(each[1].sequence) else with_artefact(*each, rng) for each in labelled]
    found = [
        (row, is_right and bool(changes(label.sequence)))
        for (row, is_right), (_, label) in zip(answers(mixed, index), mixed, strict=True)
        if row.variant[-1:].isalpha()
    ]
    true = sum(changes(label.sequence) for _, label in labelled)
    print(f"{true} spectra with a substitution, {len(labelled) - true} with a simulated artefact")
    for max_q in (0.01, 0.05):
        print("false substitutions at {:.0%}: {} of {}".format(max_q, *wrong_of_kept(found, max_q)))


def variants(data: Path, _: Path) -> None:
    print("| Run | Exact matches at 1% | Substitutions at 5% |")
    for name in ("qtof-human.mgf.gz", "exploris-hcd-human.mzML.gz", "velos-hcd-human.mzML.gz"):
        settings = Settings(fasta=data / "proteins/whole/human.fasta.gz")
        rows = [row for row in pepladder.sequence(data / "runs" / name, settings) if row.rank]
        exact = sum(row.match == "exact" and row.q_value <= 0.01 for row in rows)
        changed = [row for row in rows if row.variant[-1:].isalpha() and row.q_value <= 0.05]
        listed = ", ".join(f"{row.peptidoform} {row.variant} {row.proteins}" for row in changed)
        print(f"| {name} | {exact} | {len(changed)} {listed} |", flush=True)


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


def main() -> None:
    tables = {each.__name__: each for each in (planted, artefacts, variants, novel, unrelated)}
    for name in sys.argv[2:] or tables:
        with tempfile.TemporaryDirectory() as folder:
            tables[name](Path(sys.argv[1]).resolve(), Path(folder))
        print()


if __name__ == "__main__":
    main()

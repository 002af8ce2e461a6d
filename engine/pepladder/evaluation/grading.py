"""Sequence labelled spectra with their labels hidden, and compare."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import chain

import numpy as np

from pepladder.chemistry.matching import is_whole_match, matching_residues
from pepladder.chemistry.peptide import Peptide
from pepladder.chemistry.tolerance import Tolerance
from pepladder.proteins.index import ProteinIndex
from pepladder.results.rows import Row, by_spectrum
from pepladder.results.survey import Survey
from pepladder.runs.batch_worker import pack_spectra, unpack_rows
from pepladder.runs.local_passes import sequence_run
from pepladder.runs.process_pool import ProcessPool
from pepladder.sequencing.model import Model
from pepladder.sequencing.sequencer import BATCH_SIZE
from pepladder.settings import Settings
from pepladder.spectra.annotation import annotate
from pepladder.spectra.spectrum import Spectrum


@dataclass(frozen=True, slots=True)
class Grade:
    label: Peptide
    charge: int  # as the file states it, or 0
    unseen_cleavages: int  # of the label, with no b or y ion
    row: Row  # the best, or the skipped one
    residues_right: tuple[bool, ...]  # of the answer
    is_right: bool
    right_rank: int | None  # of the first right candidate


def grade_spectra(
    labelled: Sequence[tuple[Spectrum, Peptide]],
    settings: Settings | Survey,
    model: Model | None = None,
    workers: int = 1,
    on_work: Callable[[float], None] = lambda _: None,
    unlabelled: Sequence[Spectrum] = (),
    index: ProteinIndex | None = None,
) -> list[Grade]:
    """`settings` are resolved, or a survey. The engine is handed the spectra alone.

    `unlabelled` are the rest of the same file, which take part as repeats. `on_work` is told of
    each piece of work, in spectra's worth.
    """
    survey = settings if isinstance(settings, Survey) else Survey.neutral(settings)
    entries: list[tuple[Spectrum, Peptide | None]] = list(labelled)
    if unlabelled and survey.reads_together:
        entries += [(each, None) for each in unlabelled]
        entries.sort(key=lambda entry: entry[0].index)

    def batches() -> Iterator[bytes]:
        for start in range(0, len(entries), BATCH_SIZE):
            yield pack_spectra([spectrum for spectrum, _ in entries[start : start + BATCH_SIZE]])

    grades = []
    with closing(ProcessPool(workers, model, index)) as pool:
        found = map(by_spectrum, map(unpack_rows, sequence_run(pool, batches, survey, "", on_work)))
        for (spectrum, label), rows in zip(entries, chain.from_iterable(found), strict=True):
            if label:
                group = survey.group_of(spectrum)
                tolerance = Tolerance.parse(str(group.settings.fragment_tol))
                grades.append(grade(group.recalibration.apply(spectrum), label, rows, tolerance))
    return grades


def grade(spectrum: Spectrum, label: Peptide, rows: list[Row], tolerance: Tolerance) -> Grade:
    masses = np.array([residue.mass for residue in label.residues])
    matches = [
        matching_residues(
            np.array([each.mass for each in Peptide.parse(row.peptidoform).residues]), masses
        )
        for row in rows
        if row.status == "sequenced" and row.component == 1
    ]
    ranks = (rank for rank, right in enumerate(matches, 1) if is_whole_match(right, masses))
    right_rank = next(ranks, None)
    charge = spectrum.charges[0] if len(spectrum.charges) == 1 else 0
    seen = {
        fragment.number if fragment.ion == "b" else len(masses) - fragment.number
        for fragment in annotate(spectrum, label, charge or 2, tolerance)
        if fragment.ion != "a" and not fragment.loss
    }
    return Grade(
        label=label,
        charge=charge,
        unseen_cleavages=len(masses) - 1 - len(seen),
        row=rows[0],
        residues_right=tuple(matches[0].tolist()) if matches else (),
        is_right=right_rank == 1,
        right_rank=right_rank,
    )

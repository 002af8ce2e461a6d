"""What the report says of each run by itself."""

import math
import pickle
import zlib
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import PurePath
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pepladder.inference.counts import PERCENTS, passing
from pepladder.inference.peptides import LEAST_CONFIDENCE, list_peptides
from pepladder.inference.protein_groups import group_proteins
from pepladder.results.rows import Row, reason_cause
from pepladder.writers.export_formats import RowFilter
from pepladder.writers.provenance import RunInfo
from pepladder.writers.report.peptide_figures import lengths, motifs

_BATCH = 2000  # rows
_BINS = 50


class RunRows:
    """Rows come once and are needed several times, so those that count are kept packed."""

    def __init__(self, info: RunInfo, wanted: RowFilter) -> None:
        self.info, self._wanted = info, wanted
        self._batches: list[bytes] = []
        self._loose: list[tuple[Any, ...]] = []
        self._skipped: Counter[str] = Counter()
        self._q_values = array("d")
        # For each spectrum. NaN stands for what it lacks.
        self._times, self._errors = array("d"), array("d")
        self._is_kept = bytearray()

    def add(self, row: Row) -> None:
        if (row.rank or 1) != 1:
            return
        is_kept = self._wanted.keeps(row)
        if row.q_value is not None:
            self._q_values.append(row.q_value)
        if row.status == "skipped":
            self._skipped[reason_cause(row.reason)] += 1
        if row.component == 1:
            self._times.append(math.nan if row.retention_time is None else row.retention_time)
            self._errors.append(math.nan if row.mass_error_ppm is None else row.mass_error_ppm)
            self._is_kept.append(is_kept)
        if is_kept or (row.confidence or 0.0) >= LEAST_CONFIDENCE:
            self._loose.append(tuple(row))
        if len(self._loose) == _BATCH:
            self._batches.append(zlib.compress(pickle.dumps(self._loose), 1))
            self._loose = []

    def __iter__(self) -> Iterator[Row]:
        for batch in self._batches:
            yield from map(Row._make, pickle.loads(zlib.decompress(batch)))
        yield from map(Row._make, self._loose)

    def record(self, most_points: int) -> dict[str, Any]:
        """`most_points` is of the survey's mass errors."""
        info, survey = self.info, self.info.survey
        peptides = list_peptides(self)
        enzymes = {info.file: info.settings.enzyme}
        groups = (
            group_proteins(peptides, {info.file: info.proteins}, enzymes) if info.proteins else None
        )
        q_values, is_kept = np.array(self._q_values), np.array(self._is_kept, bool)
        kept = list(filter(self._wanted.keeps, peptides))
        points = survey.mass_errors if survey else ()
        return {
            "file": info.file,
            "settings": _settings(info),
            "survey": {
                "findings": survey.findings if survey else (),
                "warnings": survey.warnings if survey else (),
                "clock": survey and survey.clock,
                "mass_errors": [
                    each.model_dump() for each in points[:: len(points) // most_points + 1]
                ],
            },
            "channels": survey.reporters.names if survey else (),
            "total": len(is_kept),
            "skip_reasons": dict(self._skipped.most_common()),
            "counts": {
                "spectra": {
                    f"passing_{each}_percent": int((q_values <= each / 100).sum())
                    for each in PERCENTS
                },
                "peptides": passing(peptides),
                "proteins": None if groups is None else passing(groups),
            },
            "lengths": lengths(kept),
            "motifs": motifs(kept) if info.settings.enzyme == "none" else None,
            "over_time": _over_time(np.array(self._times), is_kept),
            "mass_error_ppm": _error_histogram(np.array(self._errors)[is_kept]),
        }


def split(rows: Iterable[Row], runs: Iterable[RunInfo], wanted: RowFilter) -> Iterator[RunRows]:
    """The rows come run by run."""
    rows = iter(rows)
    row = next(rows, None)
    for run in runs:
        own = RunRows(run, wanted)
        while row and row.file == run.file:
            own.add(row)
            row = next(rows, None)
        yield own
    assert row is None, "rows are out of the runs' order"


def _settings(info: RunInfo) -> dict[str, str]:
    """The report is sent to others, so it names files without their folders."""
    values = {name: text for name, text in info.record().items() if not name.startswith("survey_")}
    for name in values.keys() & {"fasta", "contaminants", "model"}:
        values[name] = "; ".join(PurePath(each).name for each in values[name].split("; "))
    return values


def _over_time(seconds: NDArray[np.float64], is_kept: NDArray[np.bool_]) -> dict[str, Any]:
    """By the spectra's order where most have no retention time."""
    is_known = np.isfinite(seconds)
    is_timed = bool(is_known.sum() > len(seconds) / 2 and np.ptp(seconds[is_known]) > 0)
    when = seconds[is_known] / 60 if is_timed else np.arange(len(seconds))
    counts, edges = np.histogram(when, max(min(_BINS, len(when) // 10), 1))
    kept, _ = np.histogram(when[is_kept[is_known] if is_timed else is_kept], edges)
    return {"is_timed": is_timed, **_histogram(edges, kept), "behind": counts.tolist()}


def _error_histogram(ppm: NDArray[np.float64]) -> dict[str, Any] | None:
    """The outer bins also hold what lies beyond."""
    if not len(ppm := ppm[np.isfinite(ppm)]):
        return None
    reach = max(math.ceil(np.quantile(np.abs(ppm), 0.98)), 1)
    counts, edges = np.histogram(ppm.clip(-reach, reach), 40, (-reach, reach))
    return _histogram(edges, counts)


def _histogram(edges: ArrayLike, counts: ArrayLike) -> dict[str, Any]:
    return {"edges": np.asarray(edges).round(4).tolist(), "counts": np.asarray(counts).tolist()}

"""Spectra and the entries of lists, in the form in which the web page and the report show them."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from pepladder.chemistry.peptide import Peptide
from pepladder.chemistry.tolerance import Tolerance
from pepladder.inference.modifications import Modified
from pepladder.inference.peptides import DistinctPeptide
from pepladder.inference.protein_groups import ProteinGroup
from pepladder.results.rows import Row
from pepladder.results.survey import ScanGroup, Survey
from pepladder.spectra.annotation import Fragment, annotate
from pepladder.spectra.spectrum import Spectrum
from pepladder.writers.export_formats import RowFilter
from pepladder.writers.modifications import modification_record
from pepladder.writers.summaries import Record, peptide_record, protein_record

if TYPE_CHECKING:
    from pepladder.proteins.index import ProteinIndex

Surveys = Mapping[str, Survey | None]  # by file


def peptide_view(
    peptide: DistinctPeptide, index: "ProteinIndex | None", surveys: Surveys
) -> Record:
    names = {"mass_shift_names": peptide.best.mass_shift_names}
    return _with_channels(peptide_record(peptide, index), surveys) | names


def protein_view(group: ProteinGroup, wanted: RowFilter, surveys: Surveys) -> Record:
    return _with_channels(protein_record(group, wanted), surveys)


def modification_view(found: Modified) -> Record:
    runs = {file: {"spectra": count} for file, count in found.spectra.items()}
    return modification_record(found) | {"runs": runs}


def _with_channels(record: Record, surveys: Surveys) -> Record:
    for file, run in record["runs"].items():
        run["reporters"] = _by_channel(run["reporters"], surveys[file])
    return record


def spectrum_view(survey: Survey | None, spectrum: Spectrum, rows: Sequence[Row]) -> dict[str, Any]:
    group = survey.group_of(spectrum) if survey else None
    is_real = np.isfinite(spectrum.mz) & np.isfinite(spectrum.intensity) & (spectrum.intensity > 0)
    order = np.flatnonzero(is_real)[np.argsort(spectrum.mz[is_real])]
    return {
        "index": spectrum.index,
        "mz": spectrum.mz[order].tolist(),
        "intensity": spectrum.intensity[order].tolist(),
        "fragment_tol": group.settings.fragment_tol if group else None,
        "recalibrated": bool(group and group.recalibration.fragments),
        "candidates": [candidate_view(group, spectrum, row) for row in rows] if group else [],
        "reporters": _by_channel(rows[0].reporter_intensities if rows else (), survey),
    }


def _by_channel(reporters: Sequence[float], survey: Survey | None) -> dict[str, float]:
    return dict(zip(survey.reporters.names, reporters, strict=True)) if survey and reporters else {}


def candidate_view(group: ScanGroup, spectrum: Spectrum, row: Row) -> dict[str, Any]:
    residues, fragments = [], []
    if row.status == "sequenced":
        assert row.charge
        peptide = Peptide.parse(row.peptidoform)
        fragments = [each._asdict() for each in _fragments(group, spectrum, peptide, row.charge)]
        residues = [
            {
                "letter": letter,  # parsing makes L of a protein's I
                "modifications": list(map(str, each.n_term + each.modifications + each.c_term)),
                "mass": each.mass,
            }
            for letter, each in zip(row.sequence, peptide.residues, strict=True)
        ]
    return {"row": row._asdict(), "residues": residues, "fragments": fragments}


def _fragments(
    group: ScanGroup, spectrum: Spectrum, peptide: Peptide, charge: int
) -> list[Fragment]:
    """Matched and measured on the corrected peaks, and named by the m/z that the file states."""
    assert group.settings.fragment_tol
    corrected = group.recalibration.apply(spectrum)
    stated = dict(zip(corrected.mz.tolist(), spectrum.mz.tolist(), strict=True))
    found = annotate(corrected, peptide, charge, Tolerance.parse(group.settings.fragment_tol))
    return [each._replace(observed_mz=stated[each.observed_mz]) for each in found]

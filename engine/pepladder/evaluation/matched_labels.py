"""Labels for a lab's own run, from its matches to proteins."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from pepladder.chemistry.peptide import Peptide
from pepladder.errors import InputError, TruncatedInputError
from pepladder.readers.labels import Labels, read_labels
from pepladder.readers.reading import read_spectra
from pepladder.runs.local import sequence
from pepladder.settings import Settings

MAX_Q = 0.01
CAVEAT = (
    "The labels are exact matches at 1% error. They favour easy spectra, and those that this "
    "model reads, so recall on them is higher than on the whole run."
)


def labels_of(path: Path, settings: Settings, workers: int = 1) -> Labels:
    """From the settings' proteins if there are any, and otherwise the file's own."""
    if not settings.fasta:
        return read_labels(path)
    labels, matched = Labels(), {}
    with suppress(TruncatedInputError):  # its whole spectra serve
        for row in sequence(path, settings.replace(top=1, chimeric=False), workers=workers):
            if row.match == "exact" and row.q_value is not None and row.q_value <= MAX_Q:
                matched[row.index] = row
    with suppress(TruncatedInputError):
        for spectrum in read_spectra(path):
            if spectrum.index in matched:
                row = matched[spectrum.index]
                assert row.charge
                spectrum = replace(
                    spectrum,
                    precursor_mz=row.precursor_mz,
                    charges=(row.charge,),
                    other_precursors=(),
                )
                labels.labelled.append((spectrum, Peptide.parse(row.peptidoform)))
            else:
                labels.others.append(spectrum)
    if not labels.labelled:
        raise InputError(f"no spectrum of {path.name} matches the proteins at 1% error")
    return labels

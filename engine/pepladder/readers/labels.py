"""Spectra with the peptides that they are known to come from."""

from pathlib import Path

from pepladder.chemistry.peptide import Peptide
from pepladder.errors import InputError
from pepladder.readers.reading import read_labelled
from pepladder.spectra.spectrum import Spectrum


def labelled_spectra(path: Path) -> tuple[list[tuple[Spectrum, Peptide]], int]:
    """The spectra of an MGF that have a `SEQ=` line, and how many others there are."""
    labelled, unlabelled = [], 0
    for spectrum, label in read_labelled(path):
        if not label.strip():
            unlabelled += 1
            continue
        try:
            labelled.append((spectrum, Peptide.parse(label.strip())))
        except InputError as error:
            raise InputError(f"{path.name}, spectrum {spectrum.index}: SEQ {error}") from None
    if not labelled:
        raise InputError(f"{path.name} has no labels: each spectrum needs a SEQ= line in ProForma")
    return labelled, unlabelled

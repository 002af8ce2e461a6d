"""Spectra with the peptides that they are known to come from."""

from dataclasses import dataclass, field
from pathlib import Path

from pepladder.chemistry.peptide import Peptide
from pepladder.chemistry.spellings import read_peptide
from pepladder.errors import InputError
from pepladder.readers.reading import read_labelled
from pepladder.spectra.spectrum import Spectrum


@dataclass(slots=True)
class Labels:
    labelled: list[tuple[Spectrum, Peptide]] = field(default_factory=list)
    others: list[Spectrum] = field(default_factory=list)  # with no label, or an unreadable one
    unreadable: int = 0
    first_problem: str = ""  # with an unreadable label

    @property
    def unlabelled(self) -> int:
        return len(self.others) - self.unreadable

    @property
    def spectra(self) -> list[Spectrum]:
        """All of them, in the file's order."""
        labelled = (spectrum for spectrum, _ in self.labelled)
        return sorted((*labelled, *self.others), key=lambda spectrum: spectrum.index)


def read_labels(path: Path) -> Labels:
    """Those of an MGF's `SEQ=` lines. One that cannot be read costs only its spectrum."""
    labels = Labels()
    for spectrum, text in read_labelled(path):
        if not text.strip():
            labels.others.append(spectrum)
            continue
        try:
            labels.labelled.append((spectrum, read_peptide(text)))
        except InputError as error:
            labels.others.append(spectrum)
            labels.unreadable += 1
            labels.first_problem = labels.first_problem or f"spectrum {spectrum.index}: SEQ {error}"
    if labels.unreadable and not labels.labelled:
        raise InputError(f"{path.name} has no label that can be read; {labels.first_problem}")
    if not labels.labelled:
        raise InputError(f"{path.name} has no labels: each spectrum needs a SEQ= line")
    return labels


def labelled_spectra(path: Path) -> tuple[list[tuple[Spectrum, Peptide]], int]:
    """The spectra that have a label, and how many others there are."""
    labels = read_labels(path)
    return labels.labelled, len(labels.others)

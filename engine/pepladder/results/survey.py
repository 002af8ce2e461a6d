"""What the survey of a run settled. It is stored with a job, so its JSON form is versioned."""

import json
from typing import Self

from pydantic import BaseModel, ConfigDict

from pepladder.chemistry.shifts import Shift
from pepladder.errors import PepladderError
from pepladder.quantities.reporters import Reporters
from pepladder.settings import Settings
from pepladder.spectra.recalibration import Clock, Recalibration
from pepladder.spectra.spectrum import Analyzer, Spectrum

FORMAT_VERSION = 1
GOOD_FROM = 0.02  # the confidence of a spectrum that de novo sequencing reads in part at least


class ScanGroup(BaseModel):
    """How the scans of one analyser are read."""

    model_config = ConfigDict(frozen=True)

    analyzer: Analyzer | None  # as the file names it
    settings: Settings  # resolved
    recalibration: Recalibration = Recalibration()


class MassErrorPoint(BaseModel):
    """One spectrum of the sample: its errors as recorded, and what is taken off them, in ppm."""

    model_config = ConfigDict(frozen=True)

    at: float  # seconds, or the spectrum's index: see Survey.clock
    fragments: float | None  # the median of its b and y ions; None in an ion trap
    precursor: float | None  # None where precursors are known only roughly
    fragments_correction: float
    precursor_correction: float


class MatchShares(BaseModel):
    """The shares of a run's spectra that are of a peptide in the proteins, and of a variant.

    Most poor spectra are of nothing that can be read, so they have shares of their own.
    """

    model_config = ConfigDict(frozen=True)

    of_poor: tuple[float, float] = (0.0, 0.0)
    of_good: tuple[float, float] = (0.0, 0.0)
    # Of the peptides in the proteins that have its site, the share that bears a modification.
    shift_rates: tuple[tuple[Shift, float], ...] = ()  # where the run shows another than usual
    rare_shift_rate: float = 2e-6  # of any other in Unimod
    held_proteins: tuple[int, ...] = ()  # numbers of those with an exact match in the sample
    outside_held: float = 1.0  # the share of the peptides that lie in no protein that another shows

    def at(self, confidence: float) -> tuple[float, float]:
        """`confidence` is the spectrum's without the proteins."""
        return self.of_good if confidence >= GOOD_FROM else self.of_poor


class ProteinSurvey(BaseModel):
    model_config = ConfigDict(frozen=True)

    digest: str  # of the FASTA files
    proteins: int
    shares: MatchShares
    # The check with decoys: of so many spectra, the exact matches that pass 5% error, and the
    # matches to reversed proteins that would.
    sampled: int
    passing: int
    decoys: int


class Survey(BaseModel):
    model_config = ConfigDict(frozen=True)

    version: int = FORMAT_VERSION
    groups: tuple[ScanGroup, ...]  # the main analyser's first
    findings: tuple[str, ...] = ()  # plain lines
    warnings: tuple[str, ...] = ()
    mass_errors: tuple[MassErrorPoint, ...] = ()  # of the main analyser, in order of `at`
    proteins: ProteinSurvey | None = None
    reporters: Reporters = Reporters()

    @classmethod
    def neutral(cls, resolved: Settings) -> Self:
        """Every scan is read with these settings and as recorded, as the first release did."""
        return cls(groups=(ScanGroup(analyzer=None, settings=resolved),))

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        values = json.loads(text)
        if values.get("version") != FORMAT_VERSION:
            raise PepladderError("this survey was stored by a later release of pepladder; upgrade")
        for group in values["groups"]:
            group["settings"].setdefault("consensus", False)  # as its release had none
        return cls.model_validate(values)

    def to_json(self) -> str:
        return self.model_dump_json()

    @property
    def settings(self) -> Settings:
        """Resolved, for the main analyser."""
        return self.groups[0].settings

    @property
    def clock(self) -> Clock:
        return self.groups[0].recalibration.clock

    @property
    def reads_together(self) -> bool:
        """The exact method reports only what explains one spectrum's every peak."""
        return self.settings.consensus and self.settings.method != "exact"

    def place_of(self, spectrum: Spectrum) -> int:
        """That of its scan group."""
        own = (at for at, group in enumerate(self.groups) if group.analyzer == spectrum.analyzer)
        return next(own, 0)

    def group_of(self, spectrum: Spectrum) -> ScanGroup:
        return self.groups[self.place_of(spectrum)]

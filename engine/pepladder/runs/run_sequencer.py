"""Sequence a run's spectra as its survey says."""

from collections import defaultdict
from collections.abc import Sequence

from pepladder.proteins.index import ProteinIndex
from pepladder.quantities.areas import precursor_area
from pepladder.results.rows import Row
from pepladder.results.survey import Survey
from pepladder.runs.survey.reporters import reporter_peaks
from pepladder.sequencing.explanation import Explanation
from pepladder.sequencing.identifying import Identified
from pepladder.sequencing.lookup.matcher import Proteins
from pepladder.sequencing.model import Model, shipped_model
from pepladder.sequencing.sequencer import Sequencer
from pepladder.spectra.spectrum import Spectrum


class RunSequencer:
    """Takes spectra as the file states them. It holds tables, so keep it; it is for one thread."""

    def __init__(
        self, survey: Survey, own_model: Model | None = None, index: ProteinIndex | None = None
    ) -> None:
        self.survey = survey
        proteins = Proteins(index, survey.proteins.shares) if index and survey.proteins else None
        own = {
            each: Sequencer(each, own_model or shipped_model(each.instrument), proteins)
            for each in dict.fromkeys(group.settings for group in survey.groups)
        }
        self.sequencers = [own[group.settings] for group in survey.groups]  # by scan group

    def recalibrated(self, spectrum: Spectrum) -> Spectrum:
        """The peaks and precursors that are sequenced, and that a peptide should be drawn on."""
        return self.survey.group_of(spectrum).recalibration.apply(spectrum)

    def sequence_all(self, spectra: Sequence[Spectrum], file: str = "") -> list[Row]:
        """Each alone: at least one row for each spectrum, in their order, without q-values."""
        identified = zip(spectra, self.identify(spectra, file), strict=True)
        return [row for one, each in identified for row in self.quantified(each.rows, one)]

    def quantified(self, rows: list[Row], spectrum: Spectrum) -> list[Row]:
        """With their areas and reporter ions. Those go to the first peptide, to count once."""
        reporters, intensities = self.survey.reporters, tuple[float, ...]()
        if ("MS3" if spectrum.has_ms3 else spectrum.analyzer) in reporters.sources:
            intensities = reporters.intensities(reporter_peaks(spectrum))
        if not (intensities or spectrum.elution_peaks):
            return rows

        def area(row: Row) -> float | None:
            if not (row.precursor_mz and row.charge):
                return None
            return precursor_area(spectrum, row.precursor_mz, row.charge, row.isotope_error or 0)

        return [
            row._replace(
                precursor_area=area(row),
                reporter_intensities=intensities if row.component == 1 else (),
            )
            for row in rows
        ]

    def identify(self, spectra: Sequence[Spectrum], file: str) -> list[Identified]:
        places = defaultdict(list)
        for place, spectrum in enumerate(spectra):
            places[self.survey.place_of(spectrum)].append(place)
        found: dict[int, Identified] = {}
        for group, own in places.items():
            corrected = [self.recalibrated(spectra[place]) for place in own]
            identified = self.sequencers[group].identify(corrected, file)
            for place, spectrum, each in zip(own, corrected, identified, strict=True):
                found[place] = each._replace(rows=as_stated(each.rows, spectra[place], spectrum))
        return [found[place] for place in range(len(spectra))]

    def explain(self, spectrum: Spectrum, peptidoform: str = "") -> Explanation | None:
        """As Sequencer.explain."""
        corrected = self.recalibrated(spectrum)
        found = self.sequencers[self.survey.place_of(spectrum)].explain(corrected, peptidoform)
        return found and found._replace(rows=as_stated(found.rows, spectrum, corrected))


def as_stated(rows: list[Row], stated: Spectrum, corrected: Spectrum) -> list[Row]:
    if corrected.precursor_mz == stated.precursor_mz:
        return rows
    others = zip(corrected.other_precursors, stated.other_precursors, strict=True)
    back: dict[float | None, float] = {now: before for (now, _), (before, _) in others}
    factor = (stated.precursor_mz or 1) / (corrected.precursor_mz or 1)

    def recorded(row: Row) -> float | None:
        if row.component == 1:
            return back.get(row.precursor_mz, stated.precursor_mz)
        return round((row.precursor_mz or 0) * factor, 5)

    return [row._replace(precursor_mz=recorded(row)) for row in rows]

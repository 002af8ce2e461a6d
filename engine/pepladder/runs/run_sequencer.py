"""Sequence a run's spectra as its survey says."""

from collections import defaultdict
from collections.abc import Sequence

from pepladder.proteins.index import ProteinIndex
from pepladder.results.rows import Row, by_spectrum
from pepladder.results.survey import Survey
from pepladder.sequencing.explanation import Explanation
from pepladder.sequencing.lookup.matcher import Proteins
from pepladder.sequencing.model import Model, shipped_model
from pepladder.sequencing.sequencer import Sequencer
from pepladder.settings import Settings
from pepladder.spectra.spectrum import Spectrum


class RunSequencer:
    """Takes spectra as the file states them. It holds tables, so keep it; it is for one thread."""

    def __init__(
        self, survey: Survey, own_model: Model | None = None, index: ProteinIndex | None = None
    ) -> None:
        self.survey = survey
        proteins = Proteins(index, survey.proteins.shares) if index and survey.proteins else None
        self._sequencers = {
            each: Sequencer(each, own_model or shipped_model(each.instrument), proteins)
            for each in dict.fromkeys(group.settings for group in survey.groups)
        }

    def settings_for(self, spectrum: Spectrum) -> Settings:
        return self.survey.group_of(spectrum).settings

    def recalibrated(self, spectrum: Spectrum) -> Spectrum:
        """The peaks and precursors that are sequenced, and that a peptide should be drawn on."""
        return self.survey.group_of(spectrum).recalibration.apply(spectrum)

    def sequence_all(self, spectra: Sequence[Spectrum], file: str = "") -> list[Row]:
        """At least one row for each spectrum, in their order, without q-values."""
        places = defaultdict(list)
        for place, spectrum in enumerate(spectra):
            places[self.survey.group_of(spectrum).analyzer].append(place)
        found: dict[int, list[Row]] = {}
        for own in places.values():
            corrected = [self.recalibrated(spectra[place]) for place in own]
            rows = self._sequencers[self.settings_for(corrected[0])].sequence_all(corrected, file)
            for place, spectrum, its_rows in zip(own, corrected, by_spectrum(rows), strict=True):
                found[place] = _as_stated(its_rows, spectra[place], spectrum)
        return [row for place in range(len(spectra)) for row in found[place]]

    def explain(self, spectrum: Spectrum) -> Explanation | None:
        """The other candidates and the graph; None for a spectrum that is skipped."""
        corrected = self.recalibrated(spectrum)
        found = self._sequencers[self.settings_for(spectrum)].explain(corrected)
        return found and found._replace(rows=_as_stated(found.rows, spectrum, corrected))


def _as_stated(rows: list[Row], stated: Spectrum, corrected: Spectrum) -> list[Row]:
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

"""The MS2 format: an S line for each spectrum, then its I and Z lines, then its peaks."""

from collections.abc import Iterator

from pepladder.chemistry.masses import PROTON, mass_to_mz
from pepladder.errors import TruncatedInputError
from pepladder.readers import limits
from pepladder.readers.builder import SpectrumBuilder, number, parse_charges
from pepladder.readers.source import Source
from pepladder.readers.text.lines import PeakLines, Piece, pieces
from pepladder.spectra.spectrum import Analyzer

_ANALYZERS: dict[str, Analyzer] = {"FTMS": "orbitrap", "ITMS": "ion trap", "TOF": "tof"}
_MAX_Z_LINES = 100
# In m/z: a Z line further than this from the S line is not a refinement of it.
_MAX_REFINEMENT = 2.5
_SAME = 0.05  # and one closer than this differs only by rounding


class _Scan:
    def __init__(self, fields: list[str]) -> None:
        first, last, self._stated_mz = [*fields, "", "", ""][:3]
        first, last = (text.lstrip("0") or text[:1] for text in (first, last))
        self._builder = SpectrumBuilder(
            spectrum_id=f"scan={first}" if first else "",
            scan=first if last in (first, "") else f"{first}-{last}",
        )
        self._z_lines: list[list[str]] = []
        self.peaks = PeakLines()

    def add(self, kind: str, fields: list[str], piece: Piece) -> None:
        if kind == "Z":
            if fields and len(self._z_lines) < _MAX_Z_LINES:
                self._z_lines.append([*fields, ""][:2])
        elif kind == "I":
            if len(fields) > 1:
                self._note(fields[0].lower(), " ".join(fields[1:]))
        elif kind not in ("D", "H"):
            self.peaks.add(piece)

    def _note(self, key: str, value: str) -> None:
        if key in ("rtime", "rettime") and (minutes := number(value)) is not None:
            self._builder.retention_time = minutes * 60
        elif key == "activationtype":
            self._builder.note_activation(value)
        elif key == "instrumenttype":
            self._builder.analyzer = _ANALYZERS.get(value.upper())
        elif key in ("filter", "scanfilter"):
            self._builder.note_filter(value)

    def finish(self) -> SpectrumBuilder:
        precursor_mz = self._precursor_mz()
        # Bullseye and others give a Z line to each peptide in the window.
        charges: dict[float | None, list[int]] = {precursor_mz: []}
        for charge_text, mass_text in self._z_lines:
            own, mz = parse_charges(charge_text), _offered_mz(charge_text, mass_text)
            is_another = mz and precursor_mz and _SAME < abs(mz - precursor_mz) < _MAX_REFINEMENT
            charges.setdefault(mz if is_another else precursor_mz, []).extend(own)
        self._builder.set_precursors(list(charges.items())[: limits.MAX_PRECURSORS])
        self.peaks.fill(self._builder)
        return self._builder

    def _precursor_mz(self) -> float | None:
        """S has the isolated m/z, often rounded; a Z line may have the monoisotopic mass."""
        stated = number(self._stated_mz)
        offers = [
            (mz, _decimals(mass_text))
            for charge_text, mass_text in self._z_lines
            if (mz := _offered_mz(charge_text, mass_text))
        ]
        if not offers or not stated:
            return offers[0][0] if offers else stated
        offered, decimals = min(offers, key=lambda offer: abs(offer[0] - stated))
        is_better = decimals > _decimals(self._stated_mz) or abs(offered - stated) > _SAME
        return offered if is_better and abs(offered - stated) < _MAX_REFINEMENT else stated


def _offered_mz(charge_text: str, mass_text: str) -> float | None:
    charges, mass = parse_charges(charge_text), number(mass_text)
    return round(mass_to_mz(mass - PROTON, charges[0]), 6) if charges and mass else None


def _decimals(text: str) -> int:
    return len(text.replace(",", ".").partition(".")[2].rstrip("0"))


def read_ms2(source: Source) -> Iterator[SpectrumBuilder]:
    scan = None
    for piece in pieces(source):
        kind, *fields = [""] if piece.is_numeric else piece.text.split()
        kind = kind.upper()
        if kind == "S":
            if scan:
                yield scan.finish()
            source.spectrum_ended()
            scan = _Scan(fields)
        elif scan:
            scan.add(kind, fields, piece)
    if scan:
        if scan.peaks.ends_mid_line():
            raise TruncatedInputError("is cut short in the middle of its last peak")
        yield scan.finish()

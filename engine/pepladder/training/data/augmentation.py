"""Variants of real spectra, so that a few thousand labels go further.

Variants only ever train a model. No reported figure comes from one.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from pepladder.chemistry.masses import ISOTOPE_STEP, LETTERS, mass_to_mz, neutral_mass
from pepladder.chemistry.modifications import Modification
from pepladder.chemistry.peptide import Peptide, Residue
from pepladder.chemistry.tolerance import Tolerance
from pepladder.kernels.arrays import Floats, Masses
from pepladder.settings import Settings
from pepladder.spectra.mass_error import (
    DEFAULT_FRAGMENT_TOL,
    DEFAULT_PRECURSOR_TOL,
    LOW_RESOLUTION_FROM,
)
from pepladder.spectra.spectrum import Spectrum
from pepladder.training.data.examples import Example
from pepladder.training.data.moving_ions import move_ions

# Residues within a group fragment much alike, and give immonium ions of a like height.
_GROUPS = ("ASTVLNQEM", "FYW")
_GROUP_OF = {letter: group for group in _GROUPS for letter in group}
_LEADING = 3  # residues that are redrawn where the labels favour a letter, as a sorted library does
# How often a spectrum is made to look like another instrument's.
_DISGUISES = {"hcd": {"tof": 0.08, "cid": 0.12}, "tof": {"cid": 0.1}, "cid": {"hcd": 0.12}}
_PLAIN_RULES = ("Carbamidomethyl@C",), ("Oxidation@M",)
_TAG, _TAGGED = Modification(229.162932), 0.02  # TMT, and how often it is put on
_PHOSPHATE, _PHOSPHORYLATED = Modification(79.966331), 0.03
# Offered in vain now and then. Otherwise a modified residue would nearly always be the right one.
_IDLE_RULES, _IDLE = (
    ("+42.010565@N-term", "+0.984016@NQ", "+42.010565@K", f"{_PHOSPHATE}@STY"),
    0.08,
)


class Augmenter:
    def __init__(self, examples: Sequence[Example], letters: Floats, disguise: bool) -> None:
        """`letters` are the letters' shares in proteins."""
        self._examples, self._disguise = examples, disguise
        self._share = dict(zip(LETTERS, letters.tolist(), strict=True))
        leading = Counter(
            pair for example in examples for pair in enumerate(example.peptide.sequence[:_LEADING])
        )
        self._excess = {
            pair: 1 - 1.3 * self._share[pair[1]] * len(examples) / count
            for pair, count in leading.items()
        }

    def vary(self, example: Example, rng: Generator) -> Example:
        settings, spectrum = example.settings, example.spectrum
        peptide, enzyme = self._substitute(example, rng)
        is_plain = self._disguise and (settings.fixed_mod, settings.variable_mod) == _PLAIN_RULES
        is_tagged = is_plain and rng.random() < _TAGGED
        peptide = _tagged(peptide) if is_tagged else peptide
        site = _phosphosite(peptide, rng) if is_plain and rng.random() < _PHOSPHORYLATED else None
        if site is not None:
            residues = list(peptide.residues)
            residues[site] = replace(residues[site], modifications=(_PHOSPHATE,))
            peptide = Peptide(tuple(residues))
        instrument = settings.instrument
        for other, chance in _DISGUISES[instrument].items() if self._disguise else ():
            instrument = other if rng.random() < chance else instrument  # type: ignore[assignment]
        was_low = _is_low(settings)
        sharpen = was_low and instrument == "hcd"
        mz, intensity = spectrum.mz, spectrum.intensity
        if peptide is not example.peptide or sharpen:
            mz, intensity = move_ions(example, peptide, sharpen, site, rng)
        if is_tagged:
            # A tag lets the b1 ion form, which a bare peptide cannot.
            b1 = mass_to_mz(peptide.residues[0].mass, 1) + rng.normal(0, 0.001)
            mz, intensity = (
                np.append(mz, b1),
                np.append(intensity, rng.choice(np.sort(intensity)[-25:])),
            )
        mz, intensity = self._perturb(mz, intensity, settings, rng)
        changes: dict[str, object] = {"enzyme": enzyme}
        if is_tagged:
            changes["fixed_mod"] = (*settings.fixed_mod, f"{_TAG}@N-term", f"{_TAG}@K")
        if site is not None or (is_plain and rng.random() < _IDLE):
            rule = _IDLE_RULES[-1 if site is not None else rng.integers(len(_IDLE_RULES))]
            changes["variable_mod"] = (*settings.variable_mod, rule)
        if instrument != settings.instrument:
            mz, intensity = _blur(mz, intensity, instrument, rng)
            changes["instrument"] = instrument
            changes["fragment_tol"] = DEFAULT_FRAGMENT_TOL[instrument]
            changes["precursor_tol"] = DEFAULT_PRECURSOR_TOL[instrument]
        settings = settings.model_copy(update=changes)
        mz = mz + rng.normal(0, 0.04) if _is_low(settings) else mz * (1 + rng.normal(0, 2e-6))
        charge = spectrum.charges[0]
        error = neutral_mass(spectrum.precursor_mz or 0, charge) - example.peptide.mass
        mass = peptide.mass
        error, settings = _precursor_error(error, mass, settings, was_low, rng)
        spectrum = replace(
            spectrum, mz=mz, intensity=intensity, precursor_mz=mass_to_mz(mass + error, charge)
        )
        return Example(spectrum, peptide, settings)

    def _substitute(self, example: Example, rng: Generator) -> tuple[Peptide, str]:
        residues, enzyme = list(example.peptide.residues), example.settings.enzyme
        rate = rng.choice((0.0, 0.1, 0.25))
        fixed = "".join(rule.rpartition("@")[2] for rule in example.settings.fixed_mod)
        for position, (residue, draw) in enumerate(
            zip(residues, rng.random(len(residues)), strict=True)
        ):
            chance = max(rate, self._excess.get((position, residue.letter), 0.0))
            is_plain = residue == Residue(residue.letter) and position < len(residues) - 1
            if draw < chance and is_plain and residue.letter in _GROUP_OF:
                residues[position] = self._draw(_GROUP_OF[residue.letter], fixed, rng) or residue
        last = residues[-1]
        if enzyme == "trypsin" and last.letter not in "KR" and rng.random() < 0.6:
            enzyme = "none"
        elif last == Residue(last.letter) and rng.random() < 0.1:
            # Without these the networks would learn the enzyme, and no setting could undo that.
            residues[-1], enzyme = self._draw(LETTERS, fixed, rng) or last, "none"
        is_same = tuple(residues) == example.peptide.residues
        return example.peptide if is_same else Peptide(tuple(residues)), enzyme

    def _draw(self, letters: str, fixed: str, rng: Generator) -> Residue | None:
        left = rng.random() * sum(self._share[letter] for letter in letters)
        for letter in letters:
            left -= self._share[letter]
            if left <= 0:
                return None if letter in fixed else Residue(letter)
        return None

    def _perturb(
        self, mz: Masses, intensity: Floats, settings: Settings, rng: Generator
    ) -> tuple[Masses, Floats]:
        intensity = intensity * np.exp(rng.normal(0, 0.2, len(mz))).astype(np.float32)
        if rng.random() < 0.4 and len(mz) > 30:
            floor = np.sort(intensity)[int(len(mz) * rng.uniform(0, 0.6))]
            kept = (intensity >= floor) & (rng.random(len(mz)) > 0.03)
            mz, intensity = mz[kept], intensity[kept]
        other = self._examples[int(rng.integers(len(self._examples)))]
        if rng.random() < 0.4 and _is_low(other.settings) == _is_low(settings):
            # A second peptide that was isolated along with this one.
            scale = rng.uniform(0.03, 0.4) * intensity.max() / other.spectrum.intensity.max()
            extra = other.spectrum.intensity * np.float32(scale)
            kept = (extra > intensity.min()) & (other.spectrum.mz > mz.min())
            mz = np.concatenate([mz, other.spectrum.mz[kept]])
            intensity = np.concatenate([intensity, extra[kept]])
        return mz, intensity


def _phosphosite(peptide: Peptide, rng: Generator) -> int | None:
    sites = [i for i, each in enumerate(peptide.residues) if each.letter in "STY"]
    return sites[rng.integers(len(sites))] if sites else None


def _tagged(peptide: Peptide) -> Peptide:
    residues = [Residue("K", (_TAG,)) if each.letter == "K" else each for each in peptide.residues]
    return Peptide((replace(residues[0], n_term=(_TAG,)), *residues[1:]))


def _is_low(settings: Settings) -> bool:
    return Tolerance.parse(str(settings.fragment_tol)).at(1000) >= LOW_RESOLUTION_FROM


def _blur(mz: Masses, intensity: Floats, instrument: str, rng: Generator) -> tuple[Masses, Floats]:
    if instrument == "tof":
        return mz * (1 + rng.normal(rng.normal(0, 8e-6), 8e-6, len(mz))), intensity
    if instrument == "cid":
        _, first, group = np.unique(np.round(mz / 1.0005), return_index=True, return_inverse=True)
        summed = np.bincount(group, intensity).astype(np.float32)
        return mz[first] + rng.normal(0, 0.08, len(first)), summed
    return mz, intensity


def _precursor_error(
    error: float, mass: float, settings: Settings, was_low: bool, rng: Generator
) -> tuple[float, Settings]:
    """Libraries state the label's own mass, which no instrument does; give those a real error."""
    ppm = 1e-6 * mass * (12 if settings.instrument == "tof" else 4)
    is_low = _is_low(settings)
    if is_low and rng.random() < 0.6:
        if abs(error) < 0.03:
            error = rng.normal(0, 0.2) + (rng.random() < 0.3) * rng.uniform(0, 2.0)
        return error, settings
    if was_low or abs(error) < 2e-7 * mass:
        error = rng.normal(0, ppm)
    else:
        error += rng.normal(0, ppm / 3)
    if abs(error) < 0.5:
        error += ISOTOPE_STEP * (rng.choice(4, p=(0.008, 0.95, 0.035, 0.007)) - 1)
    if is_low and rng.random() < 0.4:  # an Orbitrap survey scan beside the trap
        settings = settings.model_copy(update={"precursor_tol": "20ppm"})
    return error, settings


def without_answer(spectrum: Spectrum, rng: Generator) -> Spectrum:
    """Spoil a spectrum so that its label is no longer right, as most of a real run's are not."""
    assert spectrum.precursor_mz
    if rng.random() < 0.85:
        # Whole daltons too, since a modification or a wrong precursor is not just any mass.
        shift = rng.choice((-1, 1)) * rng.integers(4, 60) * 1.0005 + rng.normal(0, 0.02)
        return replace(spectrum, precursor_mz=spectrum.precursor_mz + shift / spectrum.charges[0])
    mz = rng.uniform(spectrum.mz.min(), spectrum.mz.max(), len(spectrum.mz))
    if rng.random() < 0.5:
        mz = np.round(mz) * 1.0005 + rng.normal(0, 0.03, len(mz))
    return replace(spectrum, mz=mz)


def weakened(spectrum: Spectrum, rng: Generator) -> Spectrum:
    """As if of fewer ions: the weak peaks are lost in the noise, and others at random."""
    noisy = spectrum.intensity * np.exp(rng.normal(0, 0.7, len(spectrum.mz))).astype(np.float32)
    kept = np.sort(np.argsort(-noisy)[: max(int(len(noisy) * rng.uniform(0.15, 0.7)), 12)])
    return replace(spectrum, mz=spectrum.mz[kept], intensity=noisy[kept])

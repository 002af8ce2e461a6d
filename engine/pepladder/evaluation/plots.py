"""Precision against coverage, and the calibration curve, as one picture."""

import io
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from pepladder.evaluation.figures import calibration, peptide_outcomes, residue_outcomes
from pepladder.evaluation.grading import Grade


def plot(grades: Sequence[Grade], title: str, format_name: str) -> bytes:
    figure = Figure(figsize=(9, 4.3), layout="constrained")
    figure.suptitle(title, parse_math=False)
    coverage_axes, calibration_axes = figure.subplots(1, 2)
    calibration_axes.plot([0, 1], [0, 1], color="0.7", linestyle=":", label="perfect")
    for name, outcomes, colour in (
        ("peptides", peptide_outcomes(grades), "#0072B2"),
        ("residues", residue_outcomes(grades), "#D55E00"),
    ):
        # By confidence alone: breaking ties by the truth would flatter the curve.
        right = [is_right for _, is_right in sorted(outcomes, key=lambda each: -each[0])]
        kept = np.arange(1, len(right) + 1)
        total = len(grades) if name == "peptides" else max(len(right), 1)
        coverage_axes.plot(kept / total, np.cumsum(right) / kept, color=colour, label=name)
        curve = calibration(outcomes)
        label = f"{name}, error {curve.error:.3f}"
        calibration_axes.plot(curve.confidence, curve.right, "o-", color=colour, label=label)
    coverage_axes.set(xlabel="Coverage, most confident first", ylabel="Precision")
    calibration_axes.set(xlabel="Confidence", ylabel="Share that is right")
    for axes in (coverage_axes, calibration_axes):
        axes.set(xlim=(0, 1), ylim=(0, 1.02))
        axes.grid(color="0.92")
        axes.legend(loc="lower left" if axes is coverage_axes else "lower right")
    picture = io.BytesIO()
    figure.savefig(picture, format=format_name, dpi=110)
    return picture.getvalue()

"""Which spectra are repeats: of one charge and mass, and with much the same peaks."""

from collections.abc import Mapping

import numpy as np

from pepladder.chemistry.masses import ISOTOPE_STEP
from pepladder.consensus.notes import Note
from pepladder.kernels.arrays import Ints, Masses
from pepladder.kernels.jit import kernel, leaf
from pepladder.sequencing.tables import SearchTables

_COMPARED_PEAKS = 40  # the tallest; the others are mostly noise in a weak repeat
_LIGHTEST_COMPARED = 180.0  # m/z; immonium, reporter and y1 ions are alike in unrelated peptides
_MOST_STEPS = 2  # isotope peaks by which two picks of one precursor may differ
_EXEMPLARS = 4  # of a cluster, with which a spectrum is compared
_MOST_COMPARED = 400  # clusters for one spectrum, so that a crowded mass cannot take all the time
# Cosines of root intensities. An ion trap's peaks meet by chance far more often.
_LEAST_COSINE = {False: 0.4, True: 0.45}


def cluster(notes: Mapping[int, Note], tables: SearchTables) -> list[list[int]]:
    """The notes are of one charge and analyser. Each cluster has its most confident first."""
    keys = sorted(notes, key=lambda key: (-notes[key].confidence, key))
    ordered = [notes[key] for key in keys]
    accuracy = tables.accuracy
    mz, heights = np.full((2, len(ordered), _COMPARED_PEAKS + 1), np.inf)
    for at, note in enumerate(ordered):
        own_mz, own_heights = _tallest(note, tables)
        mz[at, : len(own_mz)], heights[at, : len(own_mz)] = own_mz, own_heights
    masses = np.array([note.mass for note in ordered])
    reach = np.array([tables.precursor_tol.at(mass) for mass in masses.tolist()])
    width = accuracy.window + accuracy.window_slope * 1000
    labels = _labels(masses, reach, mz, heights, width, _LEAST_COSINE[accuracy.is_low])
    clusters: dict[int, list[int]] = {}
    for label, key in zip(labels.tolist(), keys, strict=True):
        clusters.setdefault(label, []).append(key)
    return list(clusters.values())


def _tallest(note: Note, tables: SearchTables) -> tuple[Masses, Masses]:
    """By m/z, with root intensities of length 1. What the precursor leaves does not count."""
    below = note.precursor_mz - note.mz
    is_telling = (note.mz > _LIGHTEST_COMPARED) & ((below < -2.5) | (below > 20 / note.charge))
    for ion in tables.reporter_ions:
        is_telling &= np.abs(note.mz - ion) > 0.05
    mz, intensity = note.mz[is_telling], note.intensity[is_telling].astype(np.float64)
    kept = np.sort(np.argsort(-intensity, kind="stable")[:_COMPARED_PEAKS])
    return mz[kept], np.sqrt(intensity[kept] / sum(intensity[kept].tolist()))


@kernel
def _labels(
    masses: Masses, reach: Masses, mz: Masses, heights: Masses, width: float, least: float
) -> Ints:
    """Each spectrum in turn joins the cluster that it is most like, or begins one."""
    labels, count = np.empty(len(masses), np.int32), 0
    exemplars = np.full((len(masses), _EXEMPLARS), -1, np.int32)
    for each in range(len(masses)):
        labels[each], best, compared = count, least, 0
        for label in range(count):
            apart = masses[each] - masses[exemplars[label, 0]]
            steps = min(max(round(apart / ISOTOPE_STEP), -_MOST_STEPS), _MOST_STEPS)
            if abs(apart - steps * ISOTOPE_STEP) > reach[each] or compared == _MOST_COMPARED:
                continue
            compared += 1
            for other in exemplars[label]:
                if other >= 0:
                    cosine = _cosine(mz[each], heights[each], mz[other], heights[other], width)
                    if cosine > best:
                        labels[each], best = label, cosine
        count += labels[each] == count
        for slot in range(_EXEMPLARS):
            if exemplars[labels[each], slot] < 0:
                exemplars[labels[each], slot] = each
                break
    return labels


@leaf
def _cosine(mz: Masses, heights: Masses, other_mz: Masses, other: Masses, width: float) -> float:
    total, i, j = 0.0, 0, 0
    while mz[i] < np.inf and other_mz[j] < np.inf:
        apart = mz[i] - other_mz[j]
        total += heights[i] * other[j] if abs(apart) <= width else 0.0
        i, j = i + (apart <= width), j + (apart >= -width)
    return total

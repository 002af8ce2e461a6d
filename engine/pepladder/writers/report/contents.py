"""What goes into a report, and what has to be left out of it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain

from pepladder.inference.counts import PERCENTS, passing
from pepladder.inference.modifications import list_modifications
from pepladder.inference.peptides import list_peptides
from pepladder.inference.protein_groups import group_proteins
from pepladder.results.rows import Row
from pepladder.version import __version__
from pepladder.writers.export_formats import RowFilter
from pepladder.writers.modifications import DEFAULT_FILTER
from pepladder.writers.provenance import RunInfo
from pepladder.writers.report import one_run, peptide_figures
from pepladder.writers.report.document import document, packed
from pepladder.writers.report.lists import fit_lists
from pepladder.writers.report.spectra import SpectraOf, fit_spectra, is_new
from pepladder.writers.views import modification_view

ROOM = 19_000_000  # bytes for the data. Mail servers commonly take 20 MB.
_LISTS_SHARE = 0.75  # of that, at most
_MOST_POINTS = 20_000  # of the surveys' mass errors, in all
_MOST_MODIFICATIONS = 1000


def write_report(
    rows: Iterable[Row], runs: Sequence[RunInfo], wanted: RowFilter, spectra_of: SpectraOf
) -> Iterator[str]:
    """`wanted` judges what is listed and drawn, and defaults to 5% error."""
    wanted = DEFAULT_FILTER if wanted == RowFilter() else wanted
    title = runs[0].file if len(runs) == 1 else f"{len(runs)} runs"
    return document(title, _parts(rows, runs, wanted, spectra_of))


def _parts(
    rows: Iterable[Row], runs: Sequence[RunInfo], wanted: RowFilter, spectra_of: SpectraOf
) -> Iterator[tuple[str, str]]:
    """Each is given once it is made, so that a long download is never silent."""
    held, room = [], ROOM
    for number, own in enumerate(one_run.split(rows, runs, wanted)):
        held.append(own)
        yield f"run-{number}", (part := packed(own.record(max(_MOST_POINTS // len(runs), 1))))
        room -= len(part)
    every_peptide = list_peptides(chain(*held))
    indexes = {run.file: run.proteins for run in runs if run.proteins}
    enzymes = {run.file: run.settings.enzyme for run in runs}
    every_group = group_proteins(every_peptide, indexes, enzymes) if indexes else []
    peptides = list(filter(wanted.keeps, every_peptide))
    groups = list(filter(wanted.keeps, every_group))
    has_joint_motifs = len(runs) > 1 and set(enzymes.values()) == {"none"}
    highest = 1.0 if wanted.max_q is None else float(wanted.max_q)
    levels = [*(each / 100 for each in PERCENTS if each / 100 < highest), highest]
    shifts = [
        list_modifications(chain(*held), replace(wanted, max_q=level).keeps) for level in levels
    ]
    held.clear()
    overview = {
        "version": __version__,
        "levels": levels,
        "min_confidence": wanted.min_confidence,
        "warnings": list(dict.fromkeys(line for run in runs for line in run.caveats)),
        "counts": {
            "peptides": passing(every_peptide),
            "proteins": passing(every_group) if indexes else None,
        },
        "lengths": peptide_figures.lengths(peptides),
        "motifs": peptide_figures.motifs(peptides) if has_joint_motifs else None,
        "overlap": peptide_figures.overlap(peptides, list(enzymes)),
        "modifications": [
            [modification_view(each) for each in found[:_MOST_MODIFICATIONS]] for found in shifts
        ],
    }
    yield "overview", (part := packed(overview))
    room = max(room - len(part), ROOM // 100)
    lists = fit_lists(peptides, groups, runs, int(_LISTS_SHARE * room))
    yield from lists.parts.items()
    spectra = fit_spectra(lists.peptides, runs, spectra_of, room - lists.size)
    held_of = {
        "peptides": (len(lists.peptides), len(peptides)),
        "proteins": (lists.proteins, len(groups)),
        "modifications": (min(len(shifts[-1]), _MOST_MODIFICATIONS), len(shifts[-1])),
        "spectra": (len(spectra), len(peptides)),
        "new_spectra": (
            sum(is_new(lists.peptides[place]) for place in spectra),
            sum(map(is_new, peptides)),
        ),
    }
    yield "held", packed(held_of)
    yield from ((f"spectrum-{place}", part) for place, part in spectra.items())

"""Take a surveyed run through its passes on this machine. The notes between them wait on disk."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from itertools import accumulate, pairwise
from pathlib import Path
from tempfile import NamedTemporaryFile

from pepladder.consensus.cells import NO_CELL, PASS_SHARES, cell_of, cell_ranges
from pepladder.results.survey import Survey
from pepladder.runs.batch_worker import BatchWorker
from pepladder.runs.process_pool import ProcessPool
from pepladder.runs.spool import Spool, needing_room

_NONE = -1  # in place of an offset in the spool


def sequence_run(
    pool: ProcessPool,
    batches: Callable[[], Iterable[bytes]],
    survey: Survey,
    file: str,
    on_work: Callable[[float], None],
) -> Iterator[bytes]:
    """From packed spectra, which are asked for twice, to the packed rows of each batch.

    `on_work` is told of each piece of work, in spectra's worth.
    """
    # The rest need not travel.
    survey = Survey(groups=survey.groups, proteins=survey.proteins, reporters=survey.reporters)
    tasks = ((survey, file, batch) for batch in batches())
    if not survey.reads_together:
        for count, rows in pool.map(BatchWorker.sequence, tasks, file):
            yield rows
            on_work(count)
        return
    with closing(Spool()) as spool, NamedTemporaryFile(prefix="pepladder-") as library:
        note_at, sizes = array("q"), []
        cells: dict[int, array[int]] = defaultdict(lambda: array("i"))
        for notes in pool.map(BatchWorker.read_alone, tasks, file):
            for band, note in notes:
                cells[cell_of(len(note_at), band)].append(len(note_at))
                note_at.append(spool.add(note))
            sizes.append(len(notes))
            on_work(PASS_SHARES.alone * len(notes))

        def notes_of(first: int, stop: int) -> list[dict[int, bytes]]:
            wanted = (cells[cell] for cell in range(first, stop) if cell in cells)
            return [{index: spool.at(note_at[index]) for index in cell} for cell in wanted]

        cells.pop(NO_CELL, None)
        ranges = list(cell_ranges(sorted((cell, len(own)) for cell, own in cells.items())))
        consensus_at = array("q", [_NONE]) * len(note_at)
        for pooled in pool.map(BatchWorker.pool, ((survey, notes_of(*r)) for r in ranges), file):
            for index, consensus in pooled.consensus.items():
                consensus_at[index] = spool.add(consensus)
            with needing_room():
                library.write(pooled.established + b"\n")
                library.flush()
            on_work(PASS_SHARES.pooling * len(note_at) / len(ranges))

        def noted(index: int) -> tuple[bytes, bytes | None]:
            at = consensus_at[index]
            return spool.at(note_at[index]), None if at == _NONE else spool.at(at)

        bounds = pairwise(accumulate(sizes, initial=0))
        last = (
            (survey, Path(library.name), start, batch, list(map(noted, range(start, stop))))
            for batch, (start, stop) in zip(batches(), bounds, strict=True)
        )
        for count, rows in zip(sizes, pool.map(BatchWorker.judge, last, file), strict=True):
            yield rows
            on_work(PASS_SHARES.judging * count)

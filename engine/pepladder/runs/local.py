"""Sequence files on this machine, with no server."""

import logging
from collections import Counter, defaultdict
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from os import PathLike
from pathlib import Path

from pepladder.errors import InputError, ModelError, SettingsError, TruncatedInputError
from pepladder.inference.psm_fdr import QValuesByList
from pepladder.kernels.jit import announcing_compilation
from pepladder.proteins.index import ProteinIndex
from pepladder.proteins.index_cache import index_of
from pepladder.readers.reading import FilePath, check_file, read_spectra
from pepladder.readers.sections import IrregularError
from pepladder.readers.sniff import InputFormat
from pepladder.results.rows import LISTS, Row, list_of, reason_cause
from pepladder.runs.batch_worker import unpack_rows
from pepladder.runs.local_passes import sequence_run
from pepladder.runs.process_pool import ProcessPool
from pepladder.runs.reading_ahead import READ_IN_SECTIONS, read_here, read_in_workers
from pepladder.runs.spool import Spool
from pepladder.runs.survey import Sampler, Survey, survey
from pepladder.runs.survey.threads import surveying_with
from pepladder.sequencing.model import Model, shipped_model
from pepladder.sequencing.sequencer import warm_up
from pepladder.settings import Settings
from pepladder.writers.provenance import RunInfo

logger = logging.getLogger("pepladder")

_BYTES_WORTH_WORKERS = 4 * 10**6  # to parse a file


def sequence(
    files: FilePath | Iterable[FilePath], settings: Settings | None = None, *, workers: int = 1
) -> Generator[Row, None, None]:
    """Yield at least one row for every MS2 spectrum of each file, in input order.

    Bad settings and unreadable files are refused by the call itself. A file's rows come once
    all of it is sequenced, because their q-values depend on each other. If a file is cut short,
    TruncatedInputError is raised after the last row. Where a file contradicts a setting, the
    logger `pepladder` gets a warning; the survey's other findings go there as information.
    """
    return _rows_of(LocalRun(as_paths(files), settings or Settings(), workers))


def as_paths(files: FilePath | Iterable[FilePath]) -> Iterable[FilePath]:
    return [files] if isinstance(files, str | PathLike) else files


def survey_file(file: FilePath, settings: Settings | None = None) -> Survey:
    """What `sequence` would work out for this file, without sequencing all of it."""
    settings = settings or Settings()
    own_model, sampler = load_own_model(settings), Sampler()
    warm_up()
    with suppress(TruncatedInputError):
        for spectrum in read_spectra(file):
            sampler.add(spectrum)
    return survey(settings, sampler, own_model, load_proteins(settings))


def _rows_of(run: "LocalRun") -> Generator[Row, None, None]:
    errors = []
    with run:
        for file in run.files:
            result = run.sequence(file)
            log_survey(result)
            yield from run.rows(result)
            errors += [result.error] if result.error else []
    if errors:
        raise type(errors[0])("; ".join(map(str, errors)))


def log_survey(result: "FileResult") -> None:
    for line in result.survey.findings:
        logger.info("%s: %s", result.info.file, line)
    for line in result.survey.warnings:
        logger.warning("%s: %s", result.info.file, line)


@dataclass(frozen=True, slots=True)
class InputFile:
    path: Path
    name: str  # in the `file` column
    format: InputFormat
    size: int


@dataclass(slots=True)
class FileResult:
    """What is known of one file, also while it is being sequenced."""

    info: RunInfo
    survey: Survey
    total: int  # spectra in the file
    # Of rank-1 rows, by the list that they are on.
    confidences: dict[int, Counter[float]] = field(default_factory=lambda: defaultdict(Counter))
    skipped: Counter[str] = field(default_factory=Counter)  # by cause
    error: InputError | None = None  # what ended the file early
    spooled: tuple[int, int] = (0, 0)
    work: float = 0.0  # that is done, of `total`; most of it comes before the first row

    @property
    def sequenced(self) -> int:
        return sum(each.total() for at, each in self.confidences.items() if LISTS[at][1] == 1)

    @property
    def spectra(self) -> int:
        return self.sequenced + self.skipped.total()

    def count(self, rows: list[Row]) -> None:
        self.skipped.update(reason_cause(row.reason) for row in rows if row.status == "skipped")
        for row in rows:
            if row.rank == 1:
                self.confidences[list_of(row)][row.confidence or 0.0] += 1


class LocalRun:
    """Making one checks the inputs; entering it loads the engine."""

    def __init__(self, paths: Iterable[FilePath], settings: Settings, workers: int) -> None:
        if workers < 1:
            raise SettingsError(f"workers: should be at least 1, not {workers}")
        self._settings = settings
        self._workers = workers
        self._own_model = load_own_model(settings)
        self.files = _check_inputs([Path(path) for path in paths])
        self._index = load_proteins(settings)

    def __enter__(self) -> "LocalRun":
        with ExitStack() as stack:
            self._spool = stack.enter_context(closing(Spool()))
            self._pool = stack.enter_context(
                closing(ProcessPool(self._workers, self._own_model, self._index))
            )
            self._resources = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def sequence(
        self,
        file: InputFile,
        on_progress: Callable[[FileResult], None] = lambda _: None,
        on_read: Callable[[int], None] = lambda _: None,
    ) -> FileResult:
        """Read, survey, sequence. The spectra wait on disk, as parsing them twice takes longer.

        `on_read` is told the bytes read so far. `on_progress` is first called once the survey is
        done, then after each batch.
        """
        with closing(Spool()) as waiting:
            sampler, error = self._read(file, waiting, on_read)
            with surveying_with(self._workers):
                outcome = survey(self._settings, sampler, self._own_model, self._index)
            result = FileResult(
                self._describe(file, outcome), outcome, sampler.spectra, error=error
            )
            del sampler
            on_progress(result)
            start = self._spool.end

            def on_work(spectra: float) -> None:
                result.work += spectra
                on_progress(result)

            batches = partial(waiting.read, 0, waiting.end)
            for rows in sequence_run(self._pool, batches, outcome, file.name, on_work):
                self._spool.add(rows)
                result.count(unpack_rows(rows))
        result.spooled = start, self._spool.end
        return result

    def rows(self, result: FileResult) -> Iterator[Row]:
        rows = chain.from_iterable(map(unpack_rows, self._spool.read(*result.spooled)))
        return map(QValuesByList.of(result.confidences).fill, rows)

    def _read(
        self, file: InputFile, waiting: Spool, on_read: Callable[[int], None]
    ) -> tuple[Sampler, InputError | None]:
        is_worth_workers = self._workers > 1 and file.size >= _BYTES_WORTH_WORKERS
        if is_worth_workers and file.format in READ_IN_SECTIONS:
            with suppress(IrregularError):
                where = file.path, file.name, file.format
                return read_in_workers(*where, waiting, on_read, self._pool), None
            waiting.clear()
        return read_here(file.path, file.name, waiting, on_read)

    def _describe(self, file: InputFile, outcome: Survey) -> RunInfo:
        settings, uri = outcome.settings, file.path.resolve().as_uri()
        model = self._own_model or shipped_model(settings.instrument)
        return RunInfo(
            file.name,
            file.format,
            settings,
            model.digest,
            uri=uri,
            survey=outcome,
            proteins=self._index,
        )


def load_own_model(settings: Settings) -> Model | None:
    try:
        return Model.load(Path(settings.model)) if settings.model else None
    except OSError as error:
        raise ModelError(f"cannot read the model {settings.model}: {error.strerror}") from None


def load_proteins(settings: Settings) -> ProteinIndex | None:
    with announcing_compilation():
        return index_of(settings)


def _check_inputs(paths: list[Path]) -> list[InputFile]:
    """Read each file's first spectrum, so that no run fails hours in on its last file."""
    base_names = Counter(path.name for path in paths)
    files, problems, seen = [], [], set()
    for path in paths:
        # The `file` column must tell the files apart.
        name = path.name if base_names[path.name] == 1 else str(path)
        name = name.encode(errors="surrogateescape").decode(errors="replace")
        try:
            found = check_file(path, str(path))
            with closing(read_spectra(path, str(path))) as spectra:
                next(spectra)
        except InputError as error:
            problems.append(str(error))
            continue
        if path.resolve() in seen:
            problems.append(f"{path} is given twice")
        seen.add(path.resolve())
        files.append(InputFile(path, name, found, path.stat().st_size))
    if problems:
        raise InputError("\n".join(problems))
    return files

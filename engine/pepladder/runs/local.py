"""Sequence files on this machine, with no server."""

from collections import Counter, deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

from pepladder.errors import InputError, ModelError, SettingsError
from pepladder.readers.reading import FilePath, check_file, read_spectra, take_batch
from pepladder.readers.sniff import InputFormat
from pepladder.results.provenance import RunInfo
from pepladder.results.qvalues import QValues
from pepladder.results.rows import Row, reason_cause
from pepladder.results.spool import Spool
from pepladder.runs import instrument
from pepladder.runs.pool import Pool
from pepladder.sequencing.model import Model, shipped_model
from pepladder.sequencing.sequencer import BATCH_SIZE
from pepladder.settings import Settings
from pepladder.spectra.spectrum import Spectrum


def sequence(
    files: FilePath | Iterable[FilePath], settings: Settings | None = None, *, workers: int = 1
) -> Generator[Row, None, None]:
    """Yield at least one row for every MS2 spectrum of each file, in input order.

    Bad settings and unreadable files are refused by the call itself. A file's rows come once
    all of it is sequenced, because their q-values depend on each other. If a file is cut short,
    TruncatedInputError is raised after the last row.
    """
    paths = [files] if isinstance(files, str | PathLike) else files
    return _rows_of(LocalRun(paths, settings or Settings(), workers))


def _rows_of(run: "LocalRun") -> Generator[Row, None, None]:
    errors = []
    with run:
        for file in run.files:
            result = run.sequence(file)
            yield from run.rows(result)
            errors += [result.error] if result.error else []
    if errors:
        raise type(errors[0])("; ".join(map(str, errors)))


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
    bytes_done: int = 0
    confidences: Counter[float] = field(default_factory=Counter)  # of rank-1 rows
    skipped: Counter[str] = field(default_factory=Counter)  # by cause
    error: InputError | None = None  # what ended the file early
    spooled: tuple[int, int] = (0, 0)

    @property
    def spectra(self) -> int:
        return self.confidences.total() + self.skipped.total()

    def count(self, rows: list[Row]) -> None:
        self.skipped.update(reason_cause(row.reason) for row in rows if row.status == "skipped")
        self.confidences.update(row.confidence or 0.0 for row in rows if row.rank == 1)


class LocalRun:
    """Making one checks the inputs; entering it loads the engine."""

    def __init__(self, paths: Iterable[FilePath], settings: Settings, workers: int) -> None:
        if workers < 1:
            raise SettingsError(f"workers: should be at least 1, not {workers}")
        self._settings = settings
        self._workers = workers
        self._own_model = load_own_model(settings)
        self.files = _check_inputs([Path(path) for path in paths])

    def __enter__(self) -> "LocalRun":
        with ExitStack() as stack:
            self._spool = stack.enter_context(closing(Spool()))
            self._pool = stack.enter_context(closing(Pool(self._workers, self._own_model)))
            self._resources = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def sequence(
        self, file: InputFile, on_progress: Callable[[FileResult], None] = lambda _: None
    ) -> FileResult:
        """`on_progress` is first called once the settings are resolved, then after each batch."""
        positions: deque[int] = deque()  # in the file, of each spectrum that has no rows yet
        with closing(read_spectra(file.path, file.name, positions.append)) as spectra:
            sample, error = take_batch(spectra, instrument.SAMPLE_SIZE)
            result = FileResult(self._describe(file, sample), error=error)
            on_progress(result)
            start = self._spool.end
            batches = _batches(sample, spectra, result)
            for rows in self._pool.sequence(batches, result.info.settings, file.name):
                self._spool.add(rows)
                result.count(rows)
                for _ in range(rows[-1].index - rows[0].index + 1):
                    result.bytes_done = positions.popleft()
                on_progress(result)
        result.spooled = start, self._spool.end
        return result

    def rows(self, result: FileResult) -> Iterator[Row]:
        return map(QValues.of(result.confidences).fill, self._spool.read(*result.spooled))

    def _describe(self, file: InputFile, sample: list[Spectrum]) -> RunInfo:
        resolved = instrument.resolve(self._settings, sample, self._own_model)
        model = self._own_model or shipped_model(resolved.instrument)
        uri = file.path.resolve().as_uri()
        return RunInfo(file.name, file.format, resolved, model.digest, uri=uri)


def load_own_model(settings: Settings) -> Model | None:
    try:
        return Model.load(Path(settings.model)) if settings.model else None
    except OSError as error:
        raise ModelError(f"cannot read the model {settings.model}: {error.strerror}") from None


def _batches(
    sample: list[Spectrum], rest: Iterator[Spectrum], result: FileResult
) -> Iterator[list[Spectrum]]:
    for start in range(0, len(sample), BATCH_SIZE):
        yield sample[start : start + BATCH_SIZE]
    while not result.error:
        batch, result.error = take_batch(rest, BATCH_SIZE)
        if not batch:
            return
        yield batch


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

"""What the store hands out."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Literal, NamedTuple

from pepladder.readers.sniff import InputFormat
from pepladder.results.rows import Row
from pepladder.settings import Settings

JobState = Literal["queued", "running", "succeeded", "failed", "cancelled"]
# Of a chunk. A job's survey is followed by `sequence`, or else by the passes of its consensus.
Phase = Literal["survey", "sequence", "alone", "pooling", "judging"]
JobPhase = Literal["read", "survey", "sequence"]
Role = Literal["sequence", "ingest"]
ObstacleKind = Literal["memory", "disk", "database", "software"]
SortKey = Literal[
    "index", "confidence", "retention_time", "precursor_mz", "charge", "mass_error_ppm"
]

ACTIVE_STATES = ("queued", "running")
FINISHED_STATES = ("succeeded", "failed", "cancelled")
MIN_PRIORITY, MAX_PRIORITY = -10, 10  # higher goes first


@dataclass(frozen=True, slots=True)
class Order:
    """What a new job is asked to be."""

    settings: Settings = field(default_factory=Settings)
    name: str = ""  # empty: that of the file
    owner: str = ""
    priority: int = 0
    idempotency_key: str | None = None
    is_admin: bool = False  # its owner may use anyone's FASTA files


@dataclass(frozen=True, slots=True)
class Job:
    id: str
    name: str
    owner: str
    source_id: str  # names its spectra, which its reruns share
    file: str  # the base name, as the rows give it
    size: int  # bytes uploaded
    priority: int
    state: JobState
    phase: JobPhase | None  # None once it has ended
    error: str | None  # why it failed, or where its file breaks off
    waiting_reason: str | None  # what it lacks, or why its work was handed back
    truncated: bool  # the file breaks off; its whole spectra are sequenced
    settings: Settings  # as submitted
    input_format: InputFormat | None  # known once the file is read
    findings: list[str]  # these six are known once it is surveyed
    warnings: list[str]
    resolved_settings: Settings | None
    engine_version: int | None
    model_digest: str | None
    build: str | None  # only workers of this build take the job
    restarts: int  # times that its rows were dropped, as another build took it over
    outdated: bool  # a rerun would get another engine or model
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    expires_at: datetime | None
    reading: bool  # the file is not yet read to its end, so `total` still grows
    total: int
    done: int  # includes the skipped
    progress: float  # from 0 to 1; most of the work comes before the first row
    skipped: int
    passing_1_percent: int
    passing_5_percent: int
    rate: float | None  # spectra/s: lately while running, overall once finished
    seconds_left: float | None


@dataclass(frozen=True, slots=True)
class JobQuery:
    text: str = ""  # each word is part of the name, file or owner, or starts the id
    state: JobState | None = None
    owner: str | None = None
    since: datetime | None = None  # when it was submitted
    before: datetime | None = None
    offset: int = 0
    limit: int = 50


class Obstacle(NamedTuple):
    """Why a worker hands work back."""

    kind: ObstacleKind  # anyone may learn this
    cause: str  # for those who see the job


class RowPage(NamedTuple):
    rows: list[Row]
    next: int | None  # the index to go on from; None when no row is left or still to come
    restarts: int  # of the job; rows from before a restart are void


@dataclass(frozen=True, slots=True)
class RowQuery:
    """Rows without a value for `sort` come last either way; ties stay in input order."""

    sort: SortKey = "index"
    descending: bool = False
    min_confidence: float | None = None
    max_q: float | None = None
    status: Literal["sequenced", "skipped"] | None = None
    tag: str = ""  # residues that the sequence must hold in a row; I equals L
    best_only: bool = False  # one row a spectrum
    offset: int = 0
    limit: int = 100


@dataclass(frozen=True, slots=True)
class Histogram:
    edges: list[float]  # one more than there are counts
    counts: list[int]


@dataclass(frozen=True, slots=True)
class Summary:
    """Of the spectra done so far, by their best candidates."""

    sequenced: int
    skipped: int
    skip_reasons: dict[str, int]  # by cause, commonest first
    confidence: Histogram
    mass_error_ppm: Histogram  # spans the central 98%; the outer bins also hold the rest
    passing_1_percent: int
    passing_5_percent: int


@dataclass(frozen=True, slots=True)
class Token:
    name: str  # owns the jobs submitted with it
    admin: bool
    created_at: datetime
    max_priority: int


@dataclass(frozen=True, slots=True)
class RegisteredModel:
    name: str
    digest: str
    instrument: str
    created_at: datetime


@dataclass(frozen=True, slots=True)
class RegisteredFasta:
    name: str
    sha256: str
    proteins: int  # without its decoys
    residues: int
    created_at: datetime
    owner: str  # empty without login, and where an earlier release did not record it
    shared: bool  # registered by name; otherwise only its owner's groups know of it


@dataclass(frozen=True, slots=True)
class Worker:
    name: str
    role: Role
    slots: int  # processes
    build: str  # names its engine version and shipped models


@dataclass(frozen=True, slots=True)
class Metrics:
    """But for `totals`, of the jobs now stored, so deleting a job lowers the sums."""

    jobs: dict[str, int]  # by state
    spectra_per_second: float
    backlog: int  # spectra read and not yet done
    done: int
    skipped: int
    interruptions: int  # times that a worker died or fell silent while it held work
    totals: Counter[str]  # these never fall; see counters.py


def moment(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)

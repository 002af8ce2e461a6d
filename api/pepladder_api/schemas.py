"""The JSON that the API answers with. It is public, so it is spelt out apart from the store's."""

from datetime import datetime
from typing import Any, Literal, get_type_hints

from pydantic import BaseModel, ConfigDict, Field
from typing_extensions import TypedDict

from pepladder.results import rows
from pepladder.settings import Settings
from pepladder_models.records import JobPhase, JobState, ObstacleKind


class Answer(BaseModel):
    model_config = ConfigDict(from_attributes=True, revalidate_instances="never")


class Query(BaseModel):
    """A misspelt filter is refused: ignoring it would pass off all rows as the filtered ones."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Job(Answer):
    id: str
    name: str = Field(description="As given, or else the file's.")
    state: JobState
    phase: JobPhase | None = Field(description="What is being done, or is next; null once ended.")
    file: str
    size: int = Field(description="Bytes uploaded.")
    owner: str = Field(description="The token's name; empty on a server without login.")
    priority: int
    total: int = Field(description="MS2 spectra found. It grows while `reading`.")
    done: int = Field(description="Spectra that have their rows, the skipped ones included.")
    progress: float = Field(description="The share of the work that is done. Rows come late in it.")
    skipped: int
    passing_1_percent: int = Field(description="Spectra so far with a q-value of at most 0.01.")
    passing_5_percent: int
    reading: bool = Field(description="The file has not been read to its end.")
    rate: float | None = Field(description="Spectra/s: lately, or overall once finished.")
    seconds_left: float | None
    truncated: bool = Field(description="The file breaks off. Its whole spectra are sequenced.")
    error: str | None = Field(description="Why the job failed, or where its file breaks off.")
    waiting_reason: str | None = Field(
        description="What the job lacks, or why workers handed it back."
    )
    settings: Settings = Field(description="As submitted.")
    resolved_settings: Settings | None = Field(description="With every `auto` decided.")
    findings: list[str] = Field(description="What the survey found in the run, in plain lines.")
    warnings: list[str] = Field(description="Where the run contradicts a setting, or is unfit.")
    engine_version: int | None
    model_digest: str | None
    restarts: int = Field(description="Times that an upgrade made it start again, with no rows.")
    outdated: bool = Field(description="A rerun would get another engine or model.")
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    expires_at: datetime | None = Field(description="When retention will delete it.")


class JobList(Answer):
    jobs: list[Job] = Field(description="Newest first.")
    total: int
    spectra_per_second: float = Field(description="The recent rate of the whole service.")


# The output columns as an object; pydantic would write a named tuple as an array.
Row: Any = TypedDict("Row", get_type_hints(rows.Row))  # type: ignore[misc]


class ResultPage(Answer):
    state: JobState = Field(description="Until it is `succeeded`, q-values may still change.")
    rows: list[Row]
    next: int | None = Field(description="The `start` of the next page; null after the last.")
    restarts: int = Field(description="The job's. If it has risen, earlier pages are void.")


class RowList(Answer):
    rows: list[Row]
    total: int = Field(description="Rows that match.")


class Histogram(Answer):
    edges: list[float]
    counts: list[int]


class Summary(Answer):
    """Of the spectra done so far, by their best candidates."""

    sequenced: int
    skipped: int
    skip_reasons: dict[str, int]
    confidence: Histogram
    mass_error_ppm: Histogram = Field(description="The outer bins also hold what lies beyond.")
    passing_1_percent: int = Field(description="Spectra with a q-value of at most 0.01.")
    passing_5_percent: int


class MassErrorPoint(Answer):
    """One spectrum of the survey's sample, in ppm."""

    at: float = Field(description="Seconds or the spectrum's index, as `clock` says.")
    fragments: float | None = Field(description="As recorded; null in an ion trap.")
    precursor: float | None = Field(description="As recorded; null where known only roughly.")
    fragments_correction: float = Field(description="What is taken off.")
    precursor_correction: float


class ScanGroup(Answer):
    analyzer: str | None = Field(description="As the file names it.")
    settings: Settings


class Survey(Answer):
    findings: list[str]
    warnings: list[str]
    groups: list[ScanGroup] = Field(description="One for each analyser, the main one first.")
    clock: Literal["retention_time", "index"]
    mass_errors: list[MassErrorPoint] = Field(description="Of the main analyser, along the run.")


class Residue(Answer):
    letter: str
    modifications: list[str] = Field(description="Those of its terminus included.")
    mass: float


class Fragment(Answer):
    ion: str = Field(description="b, y or a.")
    number: int
    charge: int
    loss: str = Field(description="A formula such as H2O, or empty.")
    mz: float
    observed_mz: float = Field(description="As in the file.")
    intensity: float
    error_ppm: float = Field(description="What is left after any recalibration.")


class Candidate(Answer):
    row: Row
    residues: list[Residue] = Field(description="N to C; empty for a skipped spectrum.")
    fragments: list[Fragment] = Field(description="Those that have a peak.")


class AnnotatedSpectrum(Answer):
    index: int
    mz: list[float] = Field(description="As in the file, ascending.")
    intensity: list[float]
    fragment_tol: str | None = Field(description="That of this scan's analyser, once surveyed.")
    recalibrated: bool = Field(description="Its peaks were corrected before they were matched.")
    candidates: list[Candidate] = Field(description="The stored rows; none until it is done.")
    repeats: list[int] = Field(description="The indexes of the spectra that it was read with.")
    reporters: dict[str, float] = Field(description="Its row's reporter intensities, by channel.")


class Node(Answer):
    mass: float = Field(description="Of the residues before it.")
    probability: float = Field(description="That it is a cleavage, by its own evidence.")
    complement: int = Field(description="The node that reads the same peak as the other ion.")


class Edge(Answer):
    source: int
    target: int
    label: str
    score: float


class Graph(Answer):
    unavailable: str | None = Field(default=None, description="Why the rest is empty.")
    candidates: list[Candidate] = Field(
        default=[], description="The runners-up too, whatever `top` was."
    )
    nodes: list[Node] = []
    edges: list[Edge] = Field(
        default=[], description="Those of one residue, and those of the path."
    )
    path: list[int] = Field(default=[], description="The best peptide's nodes, N to C.")


class RegisteredModel(Answer):
    name: str
    digest: str
    instrument: str
    created_at: datetime


class ModelList(Answer):
    models: list[RegisteredModel]


class Health(Answer):
    status: Literal["ok", "degraded", "down"] = Field(
        description="`degraded`: jobs are accepted and wait. `down`: they are refused."
    )
    database: bool
    broker: bool
    workers: int = Field(description="Live processes that sequence.")
    ingest_workers: int = Field(description="Live processes that read uploads.")
    handed_back: dict[ObstacleKind, int] = Field(
        description="Jobs whose work a worker could not do, by cause. Each job says more."
    )


class ExportFormat(Answer):
    name: str
    title: str
    extension: str


class Service(Answer):
    version: str
    caller: str = Field(description="The token's name; empty on a server without login.")
    admin: bool
    max_priority: int = Field(description="The highest that this caller may ask for.")
    flower_url: str | None
    max_upload_bytes: int
    formats: list[ExportFormat]
    default_settings: Settings

"""The JSON that the API answers with. It is public, so it is spelt out apart from the store's."""

from datetime import datetime
from typing import Any, Literal, get_type_hints

from pydantic import BaseModel, ConfigDict, Field
from typing_extensions import TypedDict

from pepladder.results import rows
from pepladder.settings import Settings
from pepladder_models.records import JobState


class Answer(BaseModel):
    model_config = ConfigDict(from_attributes=True, revalidate_instances="never")


class Query(BaseModel):
    """A misspelt filter is refused: ignoring it would pass off all rows as the filtered ones."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Job(Answer):
    id: str
    state: JobState
    file: str
    size: int = Field(description="Bytes uploaded.")
    owner: str = Field(description="The token's name; empty on a server without login.")
    priority: int
    total: int = Field(description="MS2 spectra found. It grows while `reading`.")
    done: int = Field(description="Spectra that have their rows, the skipped ones included.")
    skipped: int
    reading: bool = Field(description="The file has not been read to its end.")
    rate: float | None = Field(description="Spectra/s: lately, or overall once finished.")
    seconds_left: float | None
    truncated: bool = Field(description="The file breaks off. Its whole spectra are sequenced.")
    error: str | None = Field(description="Why the job failed, or where its file breaks off.")
    waiting_reason: str | None = Field(description="What the job needs and does not have.")
    settings: Settings = Field(description="As submitted.")
    resolved_settings: Settings | None = Field(description="With every `auto` decided.")
    engine_version: int | None
    model_digest: str | None
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None


class JobList(Answer):
    jobs: list[Job] = Field(description="Newest first.")
    total: int


# The output columns as an object; pydantic would write a named tuple as an array.
Row: Any = TypedDict("Row", get_type_hints(rows.Row))  # type: ignore[misc]


class ResultPage(Answer):
    state: JobState = Field(description="Until it is `succeeded`, q-values may still change.")
    rows: list[Row]
    next: int | None = Field(description="The `start` of the next page; null after the last.")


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
    passing_1_percent: int = Field(description="Peptides with a q-value of at most 0.01.")
    passing_5_percent: int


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
    observed_mz: float
    intensity: float
    error_ppm: float


class Candidate(Answer):
    row: Row
    residues: list[Residue] = Field(description="N to C; empty for a skipped spectrum.")
    fragments: list[Fragment] = Field(description="Those that have a peak.")


class AnnotatedSpectrum(Answer):
    index: int
    mz: list[float] = Field(description="As in the file, ascending.")
    intensity: list[float]
    candidates: list[Candidate] = Field(description="The stored rows; none until it is done.")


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


class ExportFormat(Answer):
    name: str
    title: str
    extension: str


class Service(Answer):
    version: str
    caller: str = Field(description="The token's name; empty on a server without login.")
    admin: bool
    flower_url: str | None
    max_upload_bytes: int
    formats: list[ExportFormat]
    default_settings: Settings

"""What the service answers with."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self

from pepladder.errors import PepladderError


class ServiceError(PepladderError):
    """The service refused a request, or stayed out of reach."""

    def __init__(
        self, message: str, status: int | None = None, fields: Mapping[str, str] | None = None
    ) -> None:
        super().__init__(message)
        self.status = status  # HTTP's; None if no answer came
        self.fields = dict(fields or {})  # what is wrong with each named field

    @property
    def is_outage(self) -> bool:
        """Whether the same request may well succeed later."""
        return self.status in (None, 408, 429, 502, 503, 504)


@dataclass(frozen=True, slots=True)
class Job:
    """As the API's job; /openapi.json explains the fields."""

    id: str
    state: str
    file: str
    size: int
    owner: str
    priority: int
    total: int
    done: int
    skipped: int
    reading: bool
    rate: float | None
    seconds_left: float | None
    truncated: bool
    error: str | None
    waiting_reason: str | None
    settings: dict[str, Any]
    resolved_settings: dict[str, Any] | None
    engine_version: int | None
    model_digest: str | None
    created_at: str
    started_at: str | None
    finished_at: str | None
    name: str = ""
    phase: str | None = None
    passing_1_percent: int | None = None
    passing_5_percent: int | None = None
    findings: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    restarts: int = 0
    outdated: bool = False
    expires_at: str | None = None
    progress: float | None = None

    @classmethod
    def from_json(cls, values: Mapping[str, Any]) -> Self:
        """A later server may send more fields, and an earlier one fewer."""
        return cls(**{each.name: values[each.name] for each in fields(cls) if each.name in values})

    @property
    def is_finished(self) -> bool:
        return self.state not in ("queued", "running")

    @property
    def problem(self) -> str | None:
        """Why this job's rows will never cover its whole file, if that is so."""
        if self.state == "cancelled":
            return f"job {self.id} ({self.file}) was cancelled"
        if self.state == "failed":
            return f"job {self.id} failed: {self.error}"
        return f"job {self.id} is incomplete: {self.error}" if self.truncated else None

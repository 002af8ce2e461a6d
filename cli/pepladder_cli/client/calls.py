"""One method for each thing that the service does."""

import hashlib
import io
import json
import re
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self
from urllib.parse import quote

import httpx

from pepladder.errors import InputError, ModelError, PepladderError
from pepladder.writers.export_formats import format_for_path
from pepladder.writers.output import is_stream, write_atomically
from pepladder_cli.client.records import Job, ServiceError
from pepladder_cli.client.transport import Transport

if TYPE_CHECKING:
    from pepladder.results.rows import Row
    from pepladder.settings import Settings

FilePath = str | PathLike[str]
OnBytes = Callable[[int], None]

_FIRST_POLL_SECONDS, _LONGEST_POLL_SECONDS = 0.1, 0.5

_FASTA_SETTINGS = ("fasta", "contaminants")


class Client:
    """`url` and `token` default to PEPLADDER_URL and PEPLADDER_TOKEN.

    A call that meets an outage tells `on_outage` why, and tries again for `retry_seconds`.
    After that, or on a refusal, it raises ServiceError.
    """

    def __init__(
        self,
        url: str | None = None,
        token: str | None = None,
        *,
        retry_seconds: float = 300,
        on_outage: Callable[[str], None] | None = None,
    ) -> None:
        self._transport = Transport(url, token, retry_seconds, on_outage)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._transport.http.close()

    def submit(
        self,
        path: FilePath,
        settings: "Settings | None" = None,
        *,
        name: str = "",
        priority: int = 0,
        idempotency_key: str | None = None,
        on_progress: OnBytes | None = None,
    ) -> Job:
        """Makes one job, however many tries that takes. `on_progress` gets the bytes sent."""
        path, form = Path(path), {"settings": "{}", "priority": str(priority)}
        if name:
            form["name"] = _encodable(name)
        headers = {"Idempotency-Key": idempotency_key or uuid.uuid4().hex}

        def attempt() -> Any:
            with _ReportingFile(path, on_progress) as file:
                files = {"file": (_encodable(path.name), file)}
                post = self._transport.http.post
                response = post("/v1/jobs", data=form, files=files, headers=headers)
            return self._transport.read(response)

        def send() -> Job:
            form["settings"] = _as_json(settings and self._with_fasta_names(settings))
            return Job.from_json(self._transport.retrying(attempt))

        try:
            try:
                return send()
            except ServiceError as error:
                if error.fields.keys().isdisjoint(_FASTA_SETTINGS):
                    raise
            return send()  # a sent FASTA may have gone with its last job during the upload
        except OSError as error:
            raise InputError(f"{path} cannot be read: {error.strerror or error}") from None

    def rerun(
        self,
        job_id: str,
        settings: "Settings | None" = None,
        *,
        name: str = "",
        priority: int = 0,
        idempotency_key: str | None = None,
    ) -> Job:
        """A new job on this one's spectra. Only what `settings` was given changes."""
        settings = settings and self._with_fasta_names(settings)
        changes = settings.model_dump(exclude_unset=True) if settings else {}
        answer = self._transport.json(
            "POST",
            f"{_job_path(job_id)}/rerun",
            json={"settings": changes, "name": _encodable(name), "priority": priority},
            headers={"Idempotency-Key": idempotency_key or uuid.uuid4().hex},
        )
        return Job.from_json(answer)

    def check_settings(self, settings: "Settings") -> None:
        """Raises what `submit` would raise for these settings, without a run's upload."""
        settings = self._with_fasta_names(settings)
        self._transport.json("POST", "/v1/settings/check", content=_as_json(settings))

    def job(self, job_id: str) -> Job:
        return Job.from_json(self._transport.json("GET", _job_path(job_id)))

    def jobs(
        self,
        limit: int = 50,
        *,
        search: str = "",
        owner: str | None = None,
        since: datetime | None = None,
        before: datetime | None = None,
    ) -> list[Job]:
        """The newest first. Times without a zone are this computer's."""
        given = {
            "limit": limit,
            "q": _encodable(search) or None,
            "owner": owner and _encodable(owner),
            "since": since and since.astimezone(UTC).isoformat(),
            "before": before and before.astimezone(UTC).isoformat(),
        }
        query = {name: value for name, value in given.items() if value is not None}
        answer = self._transport.json("GET", "/v1/jobs", params=query)
        return [Job.from_json(each) for each in answer["jobs"]]

    def survey(self, job_id: str) -> dict[str, Any]:
        """The findings and warnings, each analyser's settings, and the mass errors over the run."""
        survey: dict[str, Any] = self._transport.json("GET", f"{_job_path(job_id)}/survey")
        return survey

    def wait(self, job_id: str, on_progress: Callable[[Job], None] | None = None) -> Job:
        """Returns the job however it ended: look at its `problem`."""
        pause = _FIRST_POLL_SECONDS
        while True:
            job = self.job(job_id)
            if on_progress:
                on_progress(job)
            if job.is_finished:
                return job
            time.sleep(pause)
            pause = min(1.2 * pause, _LONGEST_POLL_SECONDS)

    def cancel(self, job_id: str) -> Job:
        return Job.from_json(self._transport.json("POST", f"{_job_path(job_id)}/cancel"))

    def delete(self, job_id: str) -> None:
        self._transport.json("DELETE", _job_path(job_id))

    def rows(self, job_id: str) -> "Iterator[Row]":
        """Wait for the job, then give its rows. If it has a `problem`, raise after the last."""
        from pepladder.results.rows import COLUMNS, NUMBER_LISTS, Row  # loads numpy

        job, start = self.wait(job_id), 0
        while start is not None:
            path = f"{_job_path(job_id)}/results"
            page = self._transport.json("GET", path, params={"start": start, "limit": 5000})
            for values in page["rows"]:
                values |= {name: tuple(values.get(name, ())) for name in NUMBER_LISTS}
                yield Row(**{name: values[name] for name in COLUMNS if name in values})
            start = page["next"]
        if job.problem:
            raise PepladderError(job.problem)

    def download(
        self,
        job_ids: str | Sequence[str],
        path: FilePath,
        *,
        format: str | None = None,
        max_q: float | None = None,
        min_confidence: float | None = None,
        partial: bool = False,
        on_progress: OnBytes | None = None,
    ) -> None:
        """Write the export of one job or several, whole or not at all.

        The format defaults to that of the file's extension. A job that has not succeeded is
        refused unless `partial` is set.
        """
        path = Path(path)
        given: dict[str, Any] = {
            "job": [job_ids] if isinstance(job_ids, str) else list(job_ids),
            "format": format or format_for_path(path).name,
            "max_q": max_q,
            "min_confidence": min_confidence,
            "partial": partial,
        }
        query = {name: value for name, value in given.items() if value is not None}

        def chunks(response: httpx.Response) -> Iterator[bytes]:
            try:
                for chunk in response.iter_bytes():
                    yield chunk
                    if on_progress:
                        on_progress(response.num_bytes_downloaded)
            except httpx.HTTPError:
                if is_stream(path):  # what went down a pipe cannot be taken back
                    raise PepladderError("the export broke off half way") from None
                raise

        def attempt() -> None:
            with self._transport.http.stream("GET", "/v1/results", params=query) as response:
                self._transport.check(response)
                write_atomically(path, chunks(response))

        self._transport.retrying(attempt)

    def health(self) -> dict[str, Any]:
        health: dict[str, Any] = self._transport.json("GET", "/healthz")
        return health

    def runs(self, job_ids: Sequence[str]) -> dict[str, Any]:
        """The jobs' names in a joint export, and warnings about taking them together."""
        return dict(self._transport.json("GET", "/v1/runs", params={"job": list(job_ids)}))

    def counts(self, job_ids: Sequence[str]) -> dict[str, Any]:
        """The spectra, peptides and proteins that pass at 1% and 5% error."""
        return dict(self._transport.json("GET", "/v1/counts", params={"job": list(job_ids)}))

    def add_model(self, name: str, path: FilePath) -> dict[str, str]:
        """Register a file from `pepladder train`, for use as the `model` setting."""
        try:
            data = Path(path).read_bytes()
        except OSError as error:
            raise ModelError(f"{path} cannot be read: {error.strerror or error}") from None
        model: dict[str, str] = self._transport.json("PUT", _path("models", name), content=data)
        return model

    def models(self) -> list[dict[str, str]]:
        return list(self._transport.json("GET", "/v1/models")["models"])

    def remove_model(self, name: str) -> None:
        self._transport.json("DELETE", _path("models", name))

    def add_fasta(self, name: str, path: FilePath) -> dict[str, Any]:
        """Share proteins with every token. A file in the `fasta` setting is kept private."""
        return self._send_fasta("PUT", _path("fastas", name), Path(path))

    def fastas(self) -> list[dict[str, Any]]:
        return list(self._transport.json("GET", "/v1/fastas")["fastas"])

    def remove_fasta(self, name: str) -> None:
        self._transport.json("DELETE", _path("fastas", name))

    def _with_fasta_names(self, settings: "Settings") -> "Settings":
        """A file is sent only if the service does not list its content."""
        if not settings.protein_files:
            return settings
        known: dict[str, str] = {each["sha256"]: each["name"] for each in self.fastas()}

        def name_of(given: str) -> str:
            if not (path := Path(given)).is_file():
                return given
            with _opened(path) as file:
                sha256 = hashlib.file_digest(file, "sha256").hexdigest()
            address = f"/v1/fastas?file={quote(_encodable(path.name))}"
            return known.get(sha256) or self._send_fasta("POST", address, path)["name"]

        names = {key: tuple(map(name_of, getattr(settings, key))) for key in _FASTA_SETTINGS}
        return settings.model_copy(update={key: each for key, each in names.items() if each})

    def _send_fasta(self, method: str, address: str, path: Path) -> dict[str, Any]:
        def attempt() -> Any:
            with _opened(path) as file:
                return self._transport.read(
                    self._transport.http.request(method, address, content=file)
                )

        fasta: dict[str, Any] = self._transport.retrying(attempt)
        return fasta


def _opened(path: Path) -> io.BufferedReader:
    try:
        return path.open("rb")
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}") from None


class _ReportingFile(io.FileIO):
    def __init__(self, path: Path, on_progress: OnBytes | None) -> None:
        super().__init__(path)
        self._on_progress = on_progress

    def read(self, size: int | None = -1, /) -> bytes:
        if self._on_progress:
            self._on_progress(self.tell())
        return super().read(size)


def _as_json(settings: "Settings | None") -> str:
    """Only what was given, so that a server which lacks a newer setting still takes the rest."""
    if settings is None:
        return "{}"
    values = settings.model_dump(mode="json", exclude_defaults=True)
    if "contaminants" in settings.model_fields_set:  # an empty list turns the service's down
        values["contaminants"] = settings.contaminants
    return json.dumps(values)


def _encodable(text: str) -> str:
    """A name on disk may hold bytes that are no text."""
    return text.encode(errors="replace").decode()


def _job_path(job_id: str) -> str:
    return _path("jobs", job_id)


def _path(collection: str, name: str) -> str:
    if not re.fullmatch(r"\w[\w.@-]*", name):  # a slash or dots would lead to another route
        raise ServiceError(f"{name!r:.80} cannot be the name of one of the {collection}", 404)
    return f"/v1/{collection}/{quote(name)}"

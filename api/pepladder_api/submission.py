"""Receiving the form that submits a job: the file goes straight to its place on disk."""

import errno
import json
import logging
from dataclasses import dataclass, field
from typing import Any

from fastapi import Request
from fastapi.concurrency import contextmanager_in_threadpool, run_in_threadpool
from starlette.requests import ClientDisconnect

from pepladder.errors import InputError, SettingsError
from pepladder.readers.reading import check_file
from pepladder.readers.sniff import HEAD_BYTES
from pepladder.settings import Settings
from pepladder_api.context import Caller, Context
from pepladder_api.multipart import MAX_FRAMING_BYTES, PartStart, decode_text, read_pieces
from pepladder_api.problems import ProblemError, field_problem
from pepladder_models.records import MAX_PRIORITY, MIN_PRIORITY, Job, Order
from pepladder_models.storage.uploads import Upload

logger = logging.getLogger(__name__)

MAX_FIELD_BYTES = 64 * 1024
MAX_NAME_LENGTH = 255
MAX_JOB_NAME_LENGTH = 1000  # a path, where `watch` gives it
# Twice what is needed to tell a format, so that the first write alone decides it.
_WRITTEN_AT_ONCE = 2 * HEAD_BYTES
_FIELDS = ("file", "settings", "name", "priority")


async def receive_job(request: Request, context: Context, caller: Caller, key: str | None) -> Job:
    """Returns once the job and its file are safe on disk. On any failure, neither is left."""
    declared = int(request.headers.get("content-length", 0))
    if declared > context.max_upload_bytes + MAX_FRAMING_BYTES + 3 * MAX_FIELD_BYTES:
        raise _too_large(context)
    try:
        async with contextmanager_in_threadpool(context.store.uploads.receive()) as upload:
            form = _Form(context, caller, upload, priority=caller.grant_priority(0))
            await form.read(request)
            await run_in_threadpool(upload.sync)
            # Syncing a large file takes a while, and a client that left would never learn its job.
            if await request.is_disconnected():
                raise ClientDisconnect
            order = Order(form.settings, form.name, caller.name, form.priority, key, caller.admin)
            job, is_new = await run_in_threadpool(
                context.store.jobs.create, upload, form.file_name, order
            )
    except ClientDisconnect:
        logger.info("an upload was dropped by its sender")
        raise ProblemError(400, "the connection was dropped") from None
    except OSError as error:
        logger.error("an upload could not be stored: %s", error)
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise ProblemError(507, "the server's disk has no room for this file") from None
        raise ProblemError(503, "the server cannot store files just now") from None
    logger.info("job=%s %s: %r, %d bytes", job.id, "new" if is_new else "again", job.file, job.size)
    return job


def parse_object(name: str, text: bytes, example: str) -> dict[str, Any]:
    try:
        values = json.loads(text)
        json.dumps(values, ensure_ascii=False).encode()  # no half of a surrogate pair
    except (ValueError, RecursionError) as error:
        raise field_problem(name, f"not valid JSON: {error}") from None
    if not isinstance(values, dict):
        raise field_problem(name, f"should be a JSON object such as {example}")
    return values


def parse_name(text: str) -> str:
    if len(text) > MAX_JOB_NAME_LENGTH:
        raise field_problem("name", f"longer than {MAX_JOB_NAME_LENGTH} characters")
    return text.strip()


def parse_settings(context: Context, caller: Caller, text: bytes) -> Settings:
    """Raises a problem or SettingsError; both name the field."""
    return checked_settings(context, caller, parse_object("settings", text, '{"enzyme": "lysc"}'))


def checked_settings(context: Context, caller: Caller, values: dict[str, Any]) -> Settings:
    settings = Settings(**values)
    if settings.model is not None:
        names = [model.name for model in context.store.models.all()]
        if settings.model not in names:
            known = f"there are {', '.join(names)}" if names else "see `pepladder model add`"
            raise field_problem("model", f"none is registered as {settings.model!r:.80}; {known}")
    is_default = "contaminants" not in values and settings.method != "exact"
    if is_default:
        settings = Settings(**values, contaminants=context.store.fastas.default_contaminants)
    try:
        if settings.protein_files:
            context.store.fastas.check(Order(settings, owner=caller.name, is_admin=caller.admin))
    except SettingsError as error:
        if not (is_default and "contaminants" in error.fields):
            raise
        problem = f"{error.fields['contaminants']}. It is this service's default; to do without"
        raise field_problem("contaminants", f"{problem}, give none") from None
    return settings


@dataclass
class _Form:
    """Each part is checked as it arrives, so a bad one is refused before the rest is sent."""

    context: Context
    caller: Caller
    upload: Upload
    name: str = ""
    file_name: str = ""
    lacks_name: bool = False
    settings: Settings = field(default_factory=Settings)
    priority: int = 0

    async def read(self, request: Request) -> None:
        seen: list[str] = []
        held = bytearray()
        async for piece in read_pieces(request):
            if isinstance(piece, PartStart):
                self._begin(piece, seen)
                seen.append(piece.name)
            elif not isinstance(piece, bytes):
                await run_in_threadpool(self._take, seen[-1], bytes(held))
                held.clear()
            else:
                held += piece
                if seen[-1] != "file":
                    if len(held) > MAX_FIELD_BYTES:
                        raise field_problem(seen[-1], f"longer than {MAX_FIELD_BYTES} bytes", 413)
                elif len(held) >= _WRITTEN_AT_ONCE:
                    await run_in_threadpool(self._take, "file", bytes(held))
                    held.clear()
        if "settings" not in seen:  # the service has defaults of its own
            await run_in_threadpool(self._take, "settings", b"")
        if "file" not in seen:
            raise field_problem("file", "is missing; send it as in: curl -F file=@run.mzML")

    def _begin(self, part: PartStart, seen: list[str]) -> None:
        if part.name not in _FIELDS:
            raise field_problem(part.name[:80], f"no such field; there are {', '.join(_FIELDS)}")
        if part.name in seen:
            raise field_problem(part.name, "is given twice; a job takes one")
        if part.name == "file":
            # Only a label: the store names the file on disk. %22 is how forms spell a quote.
            name = (part.file_name or "").replace("\\", "/").rpartition("/")[2].replace("%22", '"')
            if len(name) > MAX_NAME_LENGTH:
                raise field_problem("file", f"its name is longer than {MAX_NAME_LENGTH} characters")
            self.file_name, self.lacks_name = name or "upload", not name

    def _take(self, name: str, data: bytes) -> None:
        if name == "settings":
            self.settings = parse_settings(self.context, self.caller, data.strip() or b"{}")
        elif name == "priority":
            self.priority = self.caller.grant_priority(_parse_priority(data))
        elif name == "name":
            self.name = parse_name(decode_text(data))
        else:
            self._write(data)

    def _write(self, data: bytes) -> None:
        if self.upload.size + len(data) > self.context.max_upload_bytes:
            raise _too_large(self.context)
        is_first = not self.upload.size
        self.upload.write(data)
        if not is_first:
            return
        self.upload.sync()
        try:
            check_file(self.upload.path, self.file_name)
        except InputError as error:
            problem = str(error)
            if self.lacks_name and b"\n" not in data:
                problem = "the file field holds text; send the file as in: curl -F file=@run.mzML"
            raise ProblemError(422, problem, fields={"file": problem}) from None


def _parse_priority(text: bytes) -> int:
    allowed = {str(each).encode(): each for each in range(MIN_PRIORITY, MAX_PRIORITY + 1)}
    if text.strip() not in allowed:
        raise field_problem("priority", f"should be from {MIN_PRIORITY} to {MAX_PRIORITY}")
    return allowed[text.strip()]


def _too_large(context: Context) -> ProblemError:
    limit = f"{context.max_upload_bytes / 1e6:,.6g} MB"
    return field_problem("file", f"larger than this server's limit of {limit}; gzip it", 413)

"""Making a new job from an earlier one's spectra."""

import logging
from typing import Any

from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from pepladder_api.context import Caller, Context
from pepladder_api.submission import (
    MAX_JOB_NAME_LENGTH,
    checked_settings,
    parse_name,
    parse_object,
)
from pepladder_models.records import MAX_PRIORITY, MIN_PRIORITY, Job, Order

logger = logging.getLogger(__name__)


class Rerun(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    settings: dict[str, Any] = Field({}, description="Those to change; the rest stay as submitted.")
    name: str = Field("", max_length=MAX_JOB_NAME_LENGTH, description="Default: the old job's.")
    priority: int = Field(0, ge=MIN_PRIORITY, le=MAX_PRIORITY)


def rerun(context: Context, caller: Caller, job: Job, body: bytes, key: str | None) -> Job:
    values = parse_object("body", body.strip() or b"{}", '{"settings": {"enzyme": "lysc"}}')
    try:
        asked = Rerun.model_validate(values)
    except ValidationError as error:
        errors = [each | {"loc": ("body", *each["loc"])} for each in error.errors()]
        raise RequestValidationError(errors) from None
    settings = checked_settings(context, caller, job.settings.model_dump() | asked.settings)
    name, priority = parse_name(asked.name) or job.name, caller.grant_priority(asked.priority)
    order = Order(settings, name, caller.name, priority, key, caller.admin)
    new, is_new = context.store.jobs.rerun(job, order)
    logger.info("job=%s %s: a rerun of job=%s", new.id, "new" if is_new else "again", job.id)
    return new

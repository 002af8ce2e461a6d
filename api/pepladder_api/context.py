"""What the routes work with, and who is calling."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from pepladder_api.problems import ProblemError, field_problem
from pepladder_models.records import MAX_PRIORITY, Job
from pepladder_models.store import Store
from pepladder_worker.publisher import Publisher


@dataclass(frozen=True, slots=True)
class Context:
    store: Store
    publisher: Publisher
    require_tokens: bool
    max_upload_bytes: int
    flower_url: str


@dataclass(frozen=True, slots=True)
class Caller:
    name: str  # empty where the server asks for no login
    admin: bool
    max_priority: int = MAX_PRIORITY

    @property
    def sees(self) -> str | None:
        """The owner whose jobs, with those of its groups, exist for this caller; None for all."""
        return None if self.admin else self.name

    def grant_priority(self, asked: int) -> int:
        """Below a limit under 0, the usual priority is lowered and not refused."""
        if asked > max(self.max_priority, 0):
            raise field_problem(
                "priority", f"this token may ask for {self.max_priority} at most", 403
            )
        return min(asked, self.max_priority)


async def _context(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


ContextDep = Annotated[Context, Depends(_context)]
_bearer = HTTPBearer(
    auto_error=False, description="From `pepladder token create`. Not needed on loopback."
)
Credentials = Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]


def identify(context: Context, secret: str | None) -> Caller:
    if not context.require_tokens:
        return Caller("", admin=True)
    if token := secret and context.store.tokens.verify(secret):
        return Caller(token.name, token.admin, token.max_priority)
    detail = "this token is unknown or revoked" if secret else "this server needs a token"
    raise ProblemError(401, detail, headers={"WWW-Authenticate": "Bearer"})


def authenticate(context: ContextDep, credentials: Credentials) -> Caller:
    return identify(context, credentials.credentials if credentials else None)


CallerDep = Annotated[Caller, Depends(authenticate)]


def require_admin(caller: CallerDep) -> None:
    if not caller.admin:
        raise ProblemError(403, "this needs an admin's token")


def _visible_job(job_id: str, context: ContextDep, caller: CallerDep) -> Job:
    return context.store.jobs.get(job_id, caller.sees)


JobDep = Annotated[Job, Depends(_visible_job)]


def _own_job(job: JobDep, caller: CallerDep) -> Job:
    if not (caller.admin or job.owner == caller.name):
        raise ProblemError(403, f"only {job.owner} or an admin may stop or delete this job")
    return job


OwnJobDep = Annotated[Job, Depends(_own_job)]

"""The application: routes, guards and the web page, put together."""

from typing import Any

from fastapi import APIRouter, Depends, FastAPI
from starlette.types import ASGIApp

from pepladder.version import __version__
from pepladder_api import page, schemas
from pepladder_api.context import Context, authenticate
from pepladder_api.guards import LoopbackGuard, SecurityHeaders
from pepladder_api.problems import Problem, documented, install_handlers
from pepladder_api.routes import (
    fastas,
    findings,
    jobs,
    models,
    operations,
    results,
    service,
    spectra,
)


class _Api(FastAPI):
    def openapi(self) -> dict[str, Any]:
        """Adds the schemas that routes only refer to, which FastAPI would leave out."""
        document = super().openapi()
        for model in (Problem, schemas.ResultPage):
            schema = model.model_json_schema(ref_template="#/components/schemas/{model}")
            document["components"]["schemas"] |= schema.pop("$defs", {}) | {model.__name__: schema}
        return document


def create_app(context: Context) -> ASGIApp:
    app = _Api(
        title="pepladder",
        summary="De novo peptide sequencing from tandem mass spectra.",
        version=__version__,
        docs_url=None,  # both viewers load from a CDN
        redoc_url=None,
        redirect_slashes=False,
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.context = context
    install_handlers(app)
    problems = documented(401, 403, 422, 503)
    private = APIRouter(dependencies=[Depends(authenticate)])
    for module in (jobs, results, spectra, findings, fastas, models, service):
        private.include_router(module.router)
    app.include_router(private, responses=problems)
    app.include_router(results.form_router, responses=problems)
    app.include_router(operations.router)
    page.install(app)
    return SecurityHeaders(app if context.require_tokens else LoopbackGuard(app))

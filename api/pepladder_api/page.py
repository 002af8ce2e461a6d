"""The web page's files. They hold no data, so they need no token."""

import mimetypes
from pathlib import Path

from fastapi import FastAPI
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

FOLDER = Path(__file__).parent / "web"
# What the page has in common with the report lies in the engine. The two folders are served as one.
_SHARED = "pepladder.writers.report", "web"


def install(app: FastAPI) -> None:
    # Browsers run a module only under this type, and some systems' tables have another.
    mimetypes.add_type("text/javascript", ".js")

    @app.api_route("/", methods=["GET", "HEAD"], include_in_schema=False)
    def index() -> FileResponse:
        return FileResponse(FOLDER / "index.html")

    app.mount("/static", StaticFiles(directory=FOLDER, packages=[_SHARED]))

"""The report's file: the page's styles and scripts, and the data that they show."""

import base64
import gzip
import hashlib
import json
import posixpath
import re
from collections.abc import Iterable, Iterator
from html import escape
from pathlib import Path

WEB_FOLDER = Path(__file__).parent / "web"

_ENTRY = "report/main.js"
_STYLES = ("base", "controls", "pages")
_IMPORT = re.compile(r'from "(\.[^"]+)"')


def packed(data: object) -> str:
    """As gzipped JSON in base64, which no user's text can break out of."""
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return _base64(gzip.compress(text.encode(), 6, mtime=0))


def brief(amount: float) -> float:
    """To the three digits that are shown, which pack far smaller."""
    return float(f"{amount:.3g}")


def document(title: str, parts: Iterable[tuple[str, str]]) -> Iterator[str]:
    """`parts` are `packed`, and the scripts find them by name."""
    style = "".join(_read(f"css/{name}.css") for name in _STYLES)
    modules = {
        name: f"data:text/javascript;base64,{_base64(code.encode())}"
        for name, code in _modules().items()
    }
    imports = json.dumps({"imports": modules})
    icon = f"data:image/svg+xml;base64,{_base64(_read('icon.svg').encode())}"
    policy = (
        f"default-src 'none'; script-src data: {_hash(imports)}; style-src {_hash(style)}; "
        "img-src data:; base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'"
    )
    head, tail = _read("report.html").split("{parts}")
    values = {"policy": policy, "icon": icon, "style": style, "imports": imports}
    yield head.format(title=escape(title), **values)
    for name, part in parts:
        yield f'<script type="application/gzip" id="data-{name}">{part}</script>\n'
    yield tail.format(entry=modules[_ENTRY])


def _modules() -> dict[str, str]:
    """A module in a data: address has no folder, so it imports the others by their whole names."""
    modules: dict[str, str] = {}

    def add(name: str) -> str:
        if name not in modules:
            modules[name] = ""
            folder = posixpath.dirname(name)
            modules[name] = _IMPORT.sub(
                lambda found: f'from "{add(posixpath.normpath(posixpath.join(folder, found[1])))}"',
                _read(f"js/{name}"),
            )
        return name

    add(_ENTRY)
    return modules


def _read(name: str) -> str:
    return (WEB_FOLDER / name).read_text(encoding="utf-8")


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _hash(inline: str) -> str:
    return f"'sha256-{_base64(hashlib.sha256(inline.encode()).digest())}'"

"""Which runs have been submitted. It lies in the output folder, and outlasts a restart."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from pepladder.errors import PepladderError
from pepladder.writers.output import write_atomically

_VERSION = 2  # 1 had no recipes


@dataclass(frozen=True, slots=True)
class Entry:
    stamp: str  # of the run as it was submitted
    jobs: list[str]  # several if the converter split the run
    is_closed: bool = False  # its results, or the reason why there are none, are written
    recipe: dict[str, Any] | None = None  # the settings and the export that were asked for
    had_converter: bool = True


class Ledger:
    def __init__(self, path: Path) -> None:
        self._path = path
        self.entries: dict[str, Entry] = {}
        try:
            stored = json.loads(path.read_bytes())
            if stored["version"] not in (1, _VERSION):
                raise PepladderError(f"{path} was written by a later pepladder; upgrade this one")
            self.entries = {name: Entry(**values) for name, values in stored["runs"].items()}
        except FileNotFoundError:
            pass
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            raise PepladderError(
                f"cannot read {path} ({error}); if you remove it, runs are sent again, "
                "and the service recognises those that it still has"
            ) from None

    def record(self, name: str, entry: Entry) -> None:
        entries = self.entries | {name: entry}
        runs = {each: asdict(values) for each, values in entries.items()}
        text = json.dumps({"version": _VERSION, "runs": runs}, indent=1)
        write_atomically(self._path, [text.encode()])
        self.entries = entries

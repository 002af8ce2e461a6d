"""De novo peptide sequencing from tandem mass spectra.

>>> for row in pepladder.sequence("run.mzML", pepladder.Settings(enzyme="lysc")):
...     print(row.peptidoform, row.confidence)
"""

from typing import TYPE_CHECKING

from pepladder.errors import (
    InputError,
    ModelError,
    PepladderError,
    SettingsError,
    TruncatedInputError,
)
from pepladder.lazy import lazy_names
from pepladder.version import __version__

if TYPE_CHECKING:
    from pepladder.results.rows import Row
    from pepladder.results.survey import Survey
    from pepladder.runs.local import sequence, survey_file
    from pepladder.runs.reporting import write_report
    from pepladder.runs.tabulating import Tables, tabulate
    from pepladder.settings import Settings
else:
    __getattr__ = lazy_names(
        __name__,
        {
            "runs.local": ("sequence", "survey_file"),
            "runs.reporting": ("write_report",),
            "runs.tabulating": ("Tables", "tabulate"),
            "results.rows": ("Row",),
            "results.survey": ("Survey",),
            "settings": ("Settings",),
        },
    )

__all__ = [
    "InputError",
    "ModelError",
    "PepladderError",
    "Row",
    "Settings",
    "SettingsError",
    "Survey",
    "Tables",
    "TruncatedInputError",
    "__version__",
    "sequence",
    "survey_file",
    "tabulate",
    "write_report",
]

"""Reading spectra and writing results. Nothing here touches the network or loads numba."""

from typing import TYPE_CHECKING

from pepladder.formats.export_formats import (
    EXPORT_FORMATS,
    ExportFormat,
    RowFilter,
    export_format,
    format_for_path,
)
from pepladder.formats.output import check_output, write_atomically
from pepladder.lazy import lazy_names

if TYPE_CHECKING:
    from pepladder.formats.provenance import RunInfo
    from pepladder.formats.reading import check_file, read_labelled, read_spectra, take_batch
    from pepladder.formats.sniff import InputFormat
    from pepladder.formats.writing import export
else:
    __getattr__ = lazy_names(
        __name__,
        {
            "provenance": ("RunInfo",),
            "reading": ("check_file", "read_labelled", "read_spectra", "take_batch"),
            "sniff": ("InputFormat",),
            "writing": ("export",),
        },
    )

__all__ = [
    "EXPORT_FORMATS",
    "ExportFormat",
    "InputFormat",
    "RowFilter",
    "RunInfo",
    "check_file",
    "check_output",
    "export",
    "export_format",
    "format_for_path",
    "read_labelled",
    "read_spectra",
    "take_batch",
    "write_atomically",
]

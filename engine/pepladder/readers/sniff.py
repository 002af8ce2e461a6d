"""Recognise a format by content, or say what the file is instead and what to do about it."""

import re
from pathlib import PurePath
from typing import Literal

from pepladder.errors import InputError
from pepladder.readers.source import decode

InputFormat = Literal["mgf", "mzml", "mzxml", "ms2", "dta", "pkl", "raw"]

HEAD_BYTES = 1 << 20
NO_MS2 = (
    "holds no MS2 spectra (MS1 only?); sequencing needs fragment spectra, so check "
    "the acquisition method, and that the converter (msconvert) kept MS level 2"
)

TIMSTOF_COMMAND = (
    "msconvert run.d --mzML --combineIonMobilitySpectra "
    '--filter "scanSumming precursorTol=0.05 scanTimeTol=5 ionMobilityTol=0.1"'
)

CONVERT_THERMO = (
    "convert it first, with: ThermoRawFileParser -i=run.raw -f=2 "
    '(or: msconvert run.raw --mzML --filter "peakPicking vendor")'
)

_THERMO_MAGIC = b"\x01\xa1F\x00i\x00n\x00n"
_SMALLEST_THERMO_FILE = 4096  # bytes; less than its headers take
_READABLE = "pepladder reads Thermo .raw, MGF, mzML, mzXML, MS2, DTA and PKL, plain or gzipped"
_MSCONVERT = "convert it to mzML with ProteoWizard's msconvert"
_TIMSTOF = f"if it is from a timsTOF, with: {TIMSTOF_COMMAND}"
_BRUKER = (
    f"is part of a Bruker .d folder; convert the folder with tdf2mzml or msconvert; {_TIMSTOF}"
)
_SCIEX = f"is a SCIEX .wiff file; {_MSCONVERT} or with SCIEX MS Data Converter"
_BY_MAGIC = {
    b"\x89HDF": f"is an HDF5 file, such as mz5 or mzMLb; {_MSCONVERT}",
    b"PK\x03\x04": f"is a zip archive; unpack it first, and if it holds vendor data, {_MSCONVERT}",
    b"BZh": "is packed with bzip2; unpack it, or pack it with gzip",
    b"\xfd7zXZ": "is packed with xz; unpack it, or pack it with gzip",
    b"\x28\xb5\x2f\xfd": "is packed with zstd; unpack it, or pack it with gzip",
    b"7z\xbc\xaf": "is a 7-Zip archive; unpack it first",
    b"\x1f\x8b": "is gzipped twice; unpack it once",
    b"\x80\x04\x95": f"is a Python pickle, not a Micromass PKL peak list; {_READABLE}",
    b"version https://git-lfs": "is a Git LFS pointer; fetch the real file with git lfs pull",
}
# These have no signature of their own, so the name counts once the content has said nothing.
_BY_SUFFIX = {
    ".raw": f"is vendor .raw data, but not Thermo's; {_MSCONVERT}",
    ".d": f"is Bruker or Agilent .d data; {_MSCONVERT}; {_TIMSTOF}",
    ".wiff": _SCIEX,
    ".wiff2": _SCIEX,
    ".scan": _SCIEX,
    ".tdf": _BRUKER,
    ".tdf_bin": _BRUKER,
    ".baf": _BRUKER,
    ".yep": _BRUKER,
    ".lcd": f"is a Shimadzu .lcd file; {_MSCONVERT}",
}
_OTHER_TEXT = {
    r"\A\s*>.*\n[A-Za-z*]+": (
        "is a FASTA file of sequences, not spectra; to look peptides up in it, put --fasta "
        "before it, as each file needs its own --fasta"
    ),
    r"(?m)^Name:.*\n(.*\n){0,50}?Num ?peaks:": (
        "is an MSP spectral library; convert it to MGF with OpenMS FileConverter or matchms"
    ),
    r"(?m)^peaklist start": f"is a MaxQuant .apl peak list; take the raw file and {_MSCONVERT}",
    r"<mzData\b": "is mzData; convert it to mzML with OpenMS FileConverter",
    r"<(MzIdentML|msms_pipeline_analysis)\b|\AMTD\t|\Afile[\t,]index[\t,]": (
        "holds identifications, not spectra; give the run itself, as mzML or MGF"
    ),
    r"<(!DOCTYPE )?html\b": "is a web page, not spectra; perhaps a download failed",
}

_XML_ROOT = re.compile(r"<(?:\w+:)?(?:(indexedmzML|mzML)|mzXML|msRun)[\s>]")
_MGF_BLOCK = re.compile(r"^[ \t]*BEGIN[ \t]+IONS", re.IGNORECASE | re.MULTILINE)
_MS2_SCAN = re.compile(r"^S[ \t]+\d+\s", re.IGNORECASE | re.MULTILINE)
_MS2_PRECURSOR = re.compile(r"^(Z|S[ \t]+\S+[ \t]+\S+)[ \t]+\S", re.IGNORECASE | re.MULTILINE)
_FIRST_LINE = re.compile(r"^[ \t]*([^\s#;!/].*)", re.MULTILINE)
_NUMBER = r"\d+(?:[.,]\d*)?(?:[eE][+-]?\d+)?"
_CHARGE = r"[+-]?\d{1,2}(?:[.,]0*)?[+-]?"
_DTA_HEADER = re.compile(rf"{_NUMBER}\s+{_CHARGE}(\s+\S*[A-DF-Za-df-z_].*)?")
_PKL_HEADER = re.compile(rf"{_NUMBER}\s+{_NUMBER}\s+{_CHARGE}")


def sniff(head: bytes, name: str) -> InputFormat:
    """`head` is the start of the unpacked file. The error's message follows the file's name."""
    if head[257:262] == b"ustar":
        raise InputError(
            f"is a tar archive; unpack it first, and if it holds vendor data, {_MSCONVERT}"
        )
    if head.startswith(_THERMO_MAGIC):
        if len(head) < _SMALLEST_THERMO_FILE:
            raise InputError(
                "is only the start of a Thermo .raw file, which not even ThermoRawFileParser "
                "could read; check that the acquisition and the copy finished"
            )
        return "raw"
    for magic, problem in _BY_MAGIC.items():
        if head.startswith(magic):
            raise InputError(problem)
    text = decode(head).replace("\r", "\n")
    if not text.strip():
        raise InputError("is empty; check that the conversion or the copy finished")
    if found := _recognise(text):
        return found
    if suffix_problem := vendor_problem(name):
        raise InputError(suffix_problem)
    for pattern, problem in _OTHER_TEXT.items():
        if re.search(pattern, re.sub(r"\n+", "\n", text[:10_000]), re.IGNORECASE):
            raise InputError(problem)
    raise InputError(f"holds no spectra in a known format; {_READABLE}. Otherwise, {_MSCONVERT}")


def vendor_problem(name: str) -> str | None:
    return _BY_SUFFIX.get(PurePath(name.lower().removesuffix(".gz")).suffix)


def _recognise(text: str) -> InputFormat | None:
    if text.lstrip().startswith("<") and (root := _XML_ROOT.search(text)):
        return "mzml" if root[1] else "mzxml"
    if _MGF_BLOCK.search(text):
        return "mgf"
    first = _FIRST_LINE.search(text)
    line = first[1].strip() if first else ""
    if line[:1].upper() in ("H", "S") and _MS2_SCAN.search(text):
        if not _MS2_PRECURSOR.search(text):
            raise InputError(NO_MS2)
        return "ms2"
    if _DTA_HEADER.fullmatch(line):
        return "dta"
    return "pkl" if _PKL_HEADER.fullmatch(line) else None

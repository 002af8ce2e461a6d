"""XML elements and mzIdentML's parameters, as text."""

import re
from xml.sax.saxutils import quoteattr

from pepladder.writers.provenance import Term

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def cv(term: Term, value: object = None, unit: Term | None = None) -> str:
    vocabulary = "UNIMOD" if term.accession.startswith("UNIMOD") else "PSI-MS"
    units = {"unitCvRef": "UO", "unitAccession": unit[0], "unitName": unit[1]} if unit else {}
    return tag(
        "cvParam", cvRef=vocabulary, accession=term.accession, name=term.name, value=value, **units
    )


def user(name: str, value: object) -> str:
    return tag("userParam", name=name, value=value)


def tag(element: str, /, *children: str, **attributes: object) -> str:
    spelt = "".join(
        f" {name}={quoteattr(_text(value))}"
        for name, value in attributes.items()
        if value is not None
    )
    if not children:
        return f"<{element}{spelt}/>\n"
    return f"<{element}{spelt}>\n{''.join(children)}</{element}>\n"


def _text(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else _NOT_XML.sub(" ", str(value))

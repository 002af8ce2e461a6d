"""The one settings type behind the library, the flags, a TOML file and the API."""

import re
from collections.abc import Iterable, Mapping
from itertools import chain
from os import PathLike, fspath
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator

from pepladder.chemistry.alphabet import build_residues
from pepladder.chemistry.enzymes import OWN_ENZYME, spell_enzyme
from pepladder.chemistry.modifications import ModificationRule
from pepladder.chemistry.rule_spellings import read_rules
from pepladder.chemistry.tolerance import Tolerance
from pepladder.errors import SettingsError

Instrument = Literal["auto", "hcd", "tof", "cid"]
Enzyme = Literal[
    "auto", "trypsin", "lysc", "argc", "gluc", "chymotrypsin", "elastase", "pepsin",
    "aspn", "lysn", "thermolysin", "none",
]  # fmt: skip
Method = Literal["auto", "exact", "scored"]
Effort = Literal["fast", "normal", "thorough"]

AUTO_RULES = ("auto",)  # modifications that are left to the survey
MAX_TOP = 50
MAX_RULES = 20
MAX_FASTA_FILES = 20
MAX_TEXT = 1000
# Daltons at mass 1000. The lower bound keeps the mass array small.
TOLERANCE_BOUNDS = {"fragment_tol": (0.001, 1.0), "precursor_tol": (0.0005, 5.0)}
# A job stores every setting. People and forms give only some.
_ALWAYS_STORED = {
    "instrument", "fragment_tol", "precursor_tol", "enzyme", "fixed_mod", "variable_mod",
    "open_mod", "method", "top", "model",
}  # fmt: skip


class _Stored(str):
    """A rule that a release has accepted. It keeps its meaning, even if it is now refused."""


class Settings(BaseModel):
    """How to sequence. What is left at `auto` or None is worked out from each file."""

    model_config = ConfigDict(frozen=True, extra="forbid", str_max_length=MAX_TEXT)

    instrument: Instrument = Field("auto", description="Picks the model and default tolerances.")
    fragment_tol: str | None = Field(None, description="Such as 20ppm or 0.02Da.")
    precursor_tol: str | None = Field(None, description="Such as 20ppm or 0.02Da.")
    enzyme: Enzyme | Annotated[str, Field(pattern=OWN_ENZYME)] = Field(
        "auto", description="A prior, never a filter. Your own: after:KR or before:DE."
    )
    fixed_mod: tuple[str, ...] = Field(
        AUTO_RULES, max_length=MAX_RULES, description="Such as TMT6plex@K; or auto, or none."
    )
    variable_mod: tuple[str, ...] = Field(
        AUTO_RULES, max_length=MAX_RULES, description="Such as Phospho@STY; or auto, or none."
    )
    open_mod: bool = Field(False, description="Also look for one modification of unknown mass.")
    method: Method = Field("auto", description="Which of the solvers run.")
    top: int = Field(1, ge=1, le=MAX_TOP, strict=True, description="Candidates per spectrum.")
    model: str | None = Field(
        None, description="A trained model: its file locally, its registered name in the service."
    )
    effort: Effort = Field("normal", description="How widely to search: time against recall.")
    recalibrate: bool = Field(True, description="Correct the mass errors that the survey finds.")
    fasta: tuple[str, ...] = Field(
        (),
        max_length=MAX_FASTA_FILES,
        description="Proteins to match: files locally, registered names in the service.",
    )
    chimeric: bool = Field(False, description="Also look for a second peptide in each spectrum.")
    consensus: bool = Field(True, description="Read the repeats of a peptide together.")
    contaminants: tuple[str, ...] = Field(
        (),
        max_length=MAX_FASTA_FILES,
        description="Proteins to match and flag, named as in `fasta`; or none.",
    )

    def __init__(self, /, **values: Any) -> None:
        """Raises SettingsError, which names every bad setting."""
        if values.keys() >= _ALWAYS_STORED:
            for name in ("fixed_mod", "variable_mod"):
                if isinstance(values[name], list | tuple):
                    values[name] = [
                        _Stored(each) if _is_our_spelling(each) else each for each in values[name]
                    ]
        try:
            super().__init__(**values)
        except ValidationError as error:
            fields = {str(each["loc"][0]): _explain(each) for each in error.errors()}
            message = "; ".join(f"{name}: {problem}" for name, problem in fields.items())
            raise SettingsError(message, fields) from None
        try:
            build_residues(named_rules(self.fixed_mod), named_rules(self.variable_mod))
        except SettingsError as error:
            name = next(iter(error.fields))
            raise SettingsError(f"{name}: {error}", error.fields) from None
        for name in ("fasta", "chimeric", "contaminants"):
            if getattr(self, name) and self.method == "exact":
                problem = "not with the exact method, which reports only what explains every peak"
                raise SettingsError(f"{name}: {problem}", {name: problem})

    @property
    def protein_files(self) -> tuple[str, ...]:
        """All in which peptides are looked up."""
        return self.fasta + self.contaminants

    def replace(self, **changes: Any) -> Self:
        # To name no contaminants is not to turn down a service's default list.
        unsaid = set() if self.contaminants else {"contaminants"} - self.model_fields_set
        return type(self)(**(self.model_dump(exclude=unsaid) | changes))

    @field_validator("instrument", "method", "effort", mode="before")
    @classmethod
    def _accept_any_spelling(cls, value: object) -> object:
        """Labs write HCD."""
        return value.strip().lower().replace("-", "") if isinstance(value, str) else value

    @field_validator("enzyme", mode="before")
    @classmethod
    def _check_enzyme(cls, value: object) -> str:
        if not isinstance(value, str):
            raise SettingsError(f"should be a name such as trypsin, not {value!r:.80}")
        return "auto" if value.strip().lower() == "auto" else spell_enzyme(value)

    @field_validator("fasta", "contaminants", mode="before")
    @classmethod
    def _accept_paths(cls, value: object) -> object:
        given = [value] if isinstance(value, str | PathLike) else value
        if not isinstance(given, list | tuple):
            return value
        return [fspath(each) if isinstance(each, PathLike) else each for each in given]

    @field_validator("contaminants")
    @classmethod
    def _accept_none(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        """So that a flag can turn down a service's default list."""
        return () if names == ("none",) else names

    @field_validator("fragment_tol", "precursor_tol")
    @classmethod
    def _check_tolerance(cls, text: str | None, info: ValidationInfo) -> str | None:
        if text is None:
            return None
        tolerance = Tolerance.parse(text)
        low, high = TOLERANCE_BOUNDS[str(info.field_name)]
        if not low <= round(tolerance.at(1000), 9) <= high:
            raise SettingsError(
                f"{text} is outside {low:g}Da to {high:g}Da ({low * 1000:g} to {high * 1000:g}ppm)"
            )
        return str(tolerance)

    @field_validator("fragment_tol", "precursor_tol", mode="before")
    @classmethod
    def _ask_for_a_unit(cls, value: object) -> object:
        return str(value) if isinstance(value, int | float) else value

    @field_validator("top", mode="before")
    @classmethod
    def _accept_a_quoted_number(cls, value: object) -> object:
        return (
            int(value)
            if isinstance(value, str) and re.fullmatch(r"\s*[0-9]{1,9}\s*", value)
            else value
        )

    @field_validator("fixed_mod", "variable_mod", mode="before")
    @classmethod
    def _read_rules(cls, value: object) -> object:
        texts = (value,) if isinstance(value, str) else value
        if isinstance(texts, Iterable) and not isinstance(texts, Mapping | bytes):
            texts = tuple(texts)
        if not isinstance(texts, tuple) or len(texts) > MAX_RULES:
            return texts  # for pydantic to refuse
        if not all(isinstance(text, str) and len(text) <= MAX_TEXT for text in texts):
            return texts
        for word, rules in (("none", ()), ("auto", AUTO_RULES)):
            if any(text.strip().lower() == word for text in texts):
                if len(texts) > 1:
                    raise SettingsError(f"'{word}' cannot stand beside a modification")
                return rules
        read = ([str(text)] if isinstance(text, _Stored) else read_rules(text) for text in texts)
        return tuple(dict.fromkeys(chain.from_iterable(read)))


def _is_our_spelling(text: object) -> bool:
    try:
        return (
            isinstance(text, str)
            and len(text) <= MAX_TEXT
            and str(ModificationRule.parse(text)) == text
        )
    except SettingsError:
        return False


def named_rules(rules: tuple[str, ...]) -> tuple[str, ...]:
    return () if rules == AUTO_RULES else rules


def _explain(error: Mapping[str, Any]) -> str:
    if error["type"] == "extra_forbidden":
        return f"no such setting; there are {', '.join(Settings.model_fields)}"
    if error["type"] == "value_error":
        return str(error["ctx"]["error"])
    if error["type"] in ("too_long", "string_too_long"):
        unit = " characters" * isinstance(error["input"], str)
        count = f", not {len(error['input'])}" if hasattr(error["input"], "__len__") else ""
        return f"takes at most {error['ctx']['max_length']}{unit}{count}"
    given = repr(error["input"])
    given = given if len(given) <= 80 else f"{given[:77]}..."
    return f"{error['msg'].replace('Input should', 'should')}, not {given}"

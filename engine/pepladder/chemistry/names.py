"""A modification as other programs name it: by accession, kit, short name, or rounded mass."""

import re
from collections import Counter
from contextlib import suppress
from functools import cache

from pepladder.chemistry import psi_mod, unimod
from pepladder.chemistry.masses import RESIDUE_MASSES, WATER
from pepladder.chemistry.modifications import C_TERM, N_TERM, Modification
from pepladder.errors import SettingsError

_HYDROGEN = 1.007825
_END_GROUPS = {N_TERM: _HYDROGEN, C_TERM: WATER - _HYDROGEN}  # which TPP's totals include

# What a rounded mass or an abbreviation may stand for, and where: n and c are the termini.
_USUAL = {
    "Carbamidomethyl": "Cn", "Carboxymethyl": "C", "Propionamide": "C", "Methylthio": "C",
    "Nethylmaleimide": "C", "Oxidation": "MWPH", "Dioxidation": "MW", "Deamidated": "NQR",
    "Phospho": "STYH", "Acetyl": "Kn", "Carbamyl": "Kn", "Formyl": "Kn", "Methyl": "KR",
    "Dimethyl": "KRn", "Trimethyl": "K", "GG": "K", "HexNAc": "STN", "Amidated": "c",
    "Gln->pyro-Glu": "Q", "Glu->pyro-Glu": "E", "Ammonia-loss": "Cn", "Dehydrated": "n",
    "TMT6plex": "Kn", "TMTpro": "Kn", "iTRAQ4plex": "Kn", "iTRAQ8plex": "Kn",
    "Label:13C(6)15N(2)": "K", "Label:13C(6)15N(4)": "R", "Label:13C(6)": "KR", "Label:2H(4)": "K",
}  # fmt: skip
# Without case, spaces or hyphens. The short ones are Skyline's and DeepNovo's.
_OTHER_NAMES = {
    "cam": "Carbamidomethyl", "carbamidomethylation": "Carbamidomethyl", "oxi": "Oxidation",
    "pho": "Phospho", "phosphorylation": "Phospho", "dea": "Deamidated",
    "deamidation": "Deamidated", "1ac": "Acetyl", "acetylation": "Acetyl", "glygly": "GG",
    "carbamylation": "Carbamyl", "amidation": "Amidated", "lys8": "Label:13C(6)15N(2)",
    "arg10": "Label:13C(6)15N(4)", "lys6": "Label:13C(6)", "arg6": "Label:13C(6)",
    "lys4": "Label:2H(4)",
}  # fmt: skip
_KITS = {
    r"tmt(6|10|11)(plex)?": "TMT6plex",
    r"tmt(pro)?(16|18|32|35)(plex)?": "TMTpro",
    r"tmt(0|zero)": "TMT",
    r"itraq4(plex)?": "iTRAQ4plex",
    r"itraq8(plex)?": "iTRAQ8plex",
}
_WHICH_KIT = {
    "tmt": "TMT6plex (+229.16; the 6, 10 and 11plex kits), TMTpro (+304.21; 16 and 18plex) "
    "or TMTzero (+224.15)",
    "itraq": "iTRAQ4plex (+144.10) or iTRAQ8plex (+304.21)",
}
_NUMBER = re.compile(r"([+-]?)(?:[0-9]+\.?([0-9]*)|\.([0-9]+))")
_WITH_SITES = re.compile(r"(.+) \(((?:[Pp]rotein |[Aa]ny )?[NC]-?term.*|[A-Z]+)\)")
_ATOMS = re.compile(r"\[(\d+[A-Z][a-z]?)(-?\d*)\]|([A-Z][a-z]?)(-?\d*)")
_ALIKE = 0.005  # Da; no spectrum of ours tells such modifications apart


def read_name(text: str) -> Modification:
    """One that needs no site to be understood. A mass must have its sign, and is taken as it is."""
    plain = re.sub(r"[\s_-]", "", text).lower()
    if plain in _WHICH_KIT:
        raise SettingsError(f"which {text}? Write {_WHICH_KIT[plain]}")
    prefix, _, rest = text.partition(":")
    match prefix.lower():
        case "u" | "obs":
            return Modification.parse(rest)
        case "mod" | "m":
            return Modification(psi_mod.mass_of(rest))
        case "formula":
            return Modification(_formula_mass(rest))
    kit = next((name for pattern, name in _KITS.items() if re.fullmatch(pattern, plain)), None)
    with suppress(SettingsError):
        return Modification.parse(text)
    return Modification.parse(
        kit or _OTHER_NAMES.get(plain) or _by_lower_case().get(text.lower(), text)
    )


def split_sites(text: str) -> tuple[str, str]:
    """`Oxidation (M)`, as MaxQuant, Mascot and Skyline have it, into its name and its sites."""
    match = _WITH_SITES.fullmatch(text)
    return (match[1], match[2]) if match and text not in unimod.entries() else (text, "")


def read_at_site(text: str, site: str, beside: str = "") -> Modification:
    """`site` is a letter or a terminus. `beside` is the site that the modification may be of too.

    That is the first residue for the N-terminus and the reverse, as programs differ on it.
    """
    if _NUMBER.fullmatch(text):
        return _read_number(text, site, beside)
    if re.fullmatch("[a-z]{2}", text):  # MaxQuant's
        for each in filter(None, (site, beside)):
            names = [
                name
                for name in _usual_at(each)
                if name.replace("GG", "GlyGly").lower().startswith(text)
            ]
            if len(names) == 1:
                return Modification.parse(names[0])
            if names:
                raise SettingsError(f"{text!r} on {each} may be {' or '.join(names)}; write which")
    return read_name(split_sites(text)[0])


def _read_number(text: str, site: str, beside: str) -> Modification:
    match = _NUMBER.fullmatch(text)
    assert match
    sign, decimals, value = match[1], len(match[2] or match[3] or ""), float(text)
    if sign and decimals >= 4:
        return Modification.parse(text)
    # With no sign, TPP means the residue's whole mass. Comet means the gain, and gives decimals.
    gains = [value] if sign else [value - (_END_GROUPS.get(site) or RESIDUE_MASSES[site])]
    gains += [value] if decimals and not sign else []
    reach = max(0.6 * 10**-decimals, 0.001)
    for each in filter(None, (site, beside)):
        usual = map(Modification.parse, _usual_at(each))
        fitting = [one for one in usual if any(abs(one.mass - gain) <= reach for gain in gains)]
        masses = [one.mass for one in fitting]
        if len(fitting) == 1:
            return fitting[0]
        if fitting and max(masses) - min(masses) < _ALIKE:
            return Modification(round(sum(masses) / len(masses), 4))
        if fitting:
            raise SettingsError(
                f"{text} on {site} may be {' or '.join(map(str, fitting))}; write which"
            )
    if not sign and abs(gains[0]) <= reach:
        return Modification(0.0)  # TPP's c[17], the bare terminus
    if sign and decimals >= 2:
        return Modification.parse(text)
    raise SettingsError(
        f"{text} on {site} is too vague; write a Unimod name, or the mass gained with its sign "
        "and decimals, such as +15.9949"
    )


def _usual_at(site: str) -> list[str]:
    letter = {N_TERM: "n", C_TERM: "c"}.get(site, site)
    return [name for name, sites in _USUAL.items() if letter in sites]


@cache
def _by_lower_case() -> dict[str, str]:
    counts = Counter(name.lower() for name in unimod.entries())
    return {name.lower(): name for name in unimod.entries() if counts[name.lower()] == 1}


def _formula_mass(formula: str) -> float:
    """Of ProForma's `C2H2O` or `[13C6]C-6`."""
    formula, elements = formula.replace(" ", ""), unimod.elements()
    atoms = [(a or c, b or d or "1") for a, b, c, d in _ATOMS.findall(formula)]
    if _ATOMS.sub("", formula) or not all(e in elements and n != "-" for e, n in atoms):
        raise SettingsError(f"{formula!r} is not a formula such as C2H2O")
    return round(sum(elements[element] * int(count) for element, count in atoms), 6)

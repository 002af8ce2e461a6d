"""Which enzyme made some peptides, judged by their ends and by what it left uncut."""

import math
from collections import Counter
from collections.abc import Sequence

from pepladder.chemistry.enzymes import CUTS, cut_of
from pepladder.spectra.mass_error import DEFAULT_ENZYME

# Per cent of the residues in proteins, roughly; L stands for I too.
_SHARES = {
    "L": 15.0, "A": 8.0, "G": 7.0, "S": 7.0, "E": 7.0, "V": 6.5, "K": 6.0, "R": 5.5, "D": 5.5,
    "T": 5.5, "P": 5.0, "N": 4.0, "Q": 4.0, "F": 4.0, "Y": 3.0, "M": 2.0, "H": 2.5, "C": 1.5,
    "W": 1.0,
}  # fmt: skip
_SPECIFIC = 0.85  # of PSMs end as their enzyme would have them
_UNCUT = 0.4  # of its residues stay inside a peptide
_FEWEST = 15  # peptides; a handful may be one protein's, or picked by hand
_DECISIVE = 10.0  # log odds over the default
_LEAST_FIT = 0.7  # an enzyme that explains fewer ends than this is not named


def judge_enzyme(sequences: Sequence[str]) -> str | None:
    """None if there is too little to go by."""
    if len(sequences) < _FEWEST:
        return None
    fitting = [name for name in CUTS if name == "none" or fit(name, sequences) >= _LEAST_FIT]
    best = max(fitting, key=lambda name: _log_odds(name, sequences))
    margin = _log_odds(best, sequences) - _log_odds(DEFAULT_ENZYME, sequences)
    if margin >= max(_DECISIVE, 0.2 * len(sequences)):
        return best
    return DEFAULT_ENZYME if fit(DEFAULT_ENZYME, sequences) >= 0.5 else None


def fit(enzyme: str, sequences: Sequence[str]) -> float:
    """The share of the peptides that end, or begin, as the enzyme would have them."""
    is_after, letters = cut_of(enzyme)
    return sum(each[-1 if is_after else 0] in letters for each in sequences) / len(sequences)


def _log_odds(enzyme: str, sequences: Sequence[str]) -> float:
    """Against no enzyme."""
    is_after, letters = cut_of(enzyme)
    if not letters:
        return 0.0
    usual = sum(_SHARES[letter] for letter in letters) / 100
    inside = _UNCUT * usual / (1 - usual + _UNCUT * usual)
    inner = Counter("".join(each[:-1] if is_after else each[1:] for each in sequences))
    uncut = sum(inner[letter] for letter in letters)
    ends = fit(enzyme, sequences) * len(sequences)
    return _evidence(ends, len(sequences), _SPECIFIC, usual) + _evidence(
        uncut, inner.total(), inside, usual
    )


def _evidence(hits: float, count: int, chance: float, usual: float) -> float:
    return hits * math.log(chance / usual) + (count - hits) * math.log((1 - chance) / (1 - usual))

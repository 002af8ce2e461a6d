"""Signs that the proteins do not suit the run."""

import math
from collections.abc import Sequence

from pepladder.inference.match_shares import CHECKED_Q, Evidence
from pepladder.proteins.index import ProteinIndex
from pepladder.results.survey import GOOD_FROM, ProteinSurvey
from pepladder.settings import Settings

_FEW_MATCHES = 0.15  # of the good spectra


def protein_warnings(
    settings: Settings, found: ProteinSurvey, evidence: Sequence[Evidence], index: ProteinIndex
) -> list[str]:
    warnings = []
    if index.renamed:
        warnings.append(
            f"{index.renamed:,} of the proteins repeat an accession with another sequence, and "
            "have ~ and a number added to it"
        )
    expected = CHECKED_Q * found.passing
    if found.decoys > expected + 3 * math.sqrt(expected) + 2:
        warnings.append(
            "reversed proteins match more often than the error rate allows, so the q-values of "
            "matches are too hopeful for this run; use a lower cut-off"
        )
    good = sum(each.confidence >= GOOD_FROM for each in evidence)
    if settings.fasta and good >= 30 and sum(found.shares.of_good) < _FEW_MATCHES:
        warnings.append("few of this run's peptides are in the FASTA; is it of the right organism?")
    return warnings

"""Signs that the proteins do not suit the run."""

import math
from collections.abc import Sequence

from pepladder.inference.match_shares import CHECKED_Q, Evidence
from pepladder.proteins.index import ProteinIndex
from pepladder.results.survey import GOOD_FROM, ProteinSurvey
from pepladder.settings import Settings

_LEAST_GOOD = 30  # spectra, to judge by
# Of the good spectra, the right organism holds over half. Another holds up to a fifth, which are
# short or conserved peptides, and explains about as many again as variants.
_FEW_MATCHES = 0.35
_MANY_VARIANTS = 0.25  # to each exact match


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
    exact, variant = found.shares.of_good
    is_few, is_akin = exact < _FEW_MATCHES, variant > _MANY_VARIANTS * exact
    if settings.fasta and good >= _LEAST_GOOD and (is_few or is_akin):
        sign = "few of this run's peptides are in" if is_few else "many peptides differ from"
        remedy = "" if index.contaminants else ", and are contaminants missing (see --contaminants)"
        warnings.append(
            f"{sign} the FASTA; is it of the right organism{remedy}? "
            "Its variants may be peptides of related proteins"
        )
    return warnings

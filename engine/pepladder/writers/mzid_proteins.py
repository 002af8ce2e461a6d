"""The protein groups of an mzIdentML document, and the PSMs that speak for each."""

from collections.abc import Iterator, Sequence

from pepladder.inference.protein_groups import ProteinGroup
from pepladder.writers.export_formats import RowFilter
from pepladder.writers.mzid_tags import cv, tag, user
from pepladder.writers.provenance import Term

Witness = tuple[str, Sequence[int]]  # the id of a PeptideEvidence, and the numbers of its items


class ProteinDetection:
    """A protein is listed only with its items, so a group goes if the filter leaves it none."""

    def __init__(self, groups: list[ProteinGroup], wanted: RowFilter) -> None:
        self.leaders = {group.accession for group in groups}
        self._groups, self._wanted = groups, wanted
        self._peptides: dict[str, set[str]] = {}  # by accession
        for group in groups:
            own = {each.peptide.sequence.replace("I", "L") for each in group.coverings}
            self._peptides |= dict.fromkeys([group.accession, *group.others], own)
        self._witnesses: dict[str, dict[str, list[Witness]]] = {}  # by accession and DBSequence

    def add(self, accession: str, protein: str, sequence: str, witness: Witness) -> None:
        """The witness's items may still grow."""
        if sequence.replace("I", "L") in self._peptides.get(accession, ()):
            self._witnesses.setdefault(accession, {}).setdefault(protein, []).append(witness)

    def detection_list(self) -> Iterator[str]:
        yield '<ProteinDetectionList id="groups">\n'
        passing = 0
        for number, group in enumerate(self._groups, 1):
            if hypotheses := list(self._hypotheses(group, number)):
                passing += (passes := self._wanted.keeps(group))
                yield tag(
                    "ProteinAmbiguityGroup",
                    *hypotheses,
                    cv(Term("MS:1002415", "protein group passes threshold"), passes),
                    cv(Term("MS:1002376", "protein group-level probability"), group.confidence),
                    cv(Term("MS:1002373", "protein group-level q-value"), group.q_value),
                    user("pepladder:contaminant", group.contaminant),
                    id=f"group_{number}",
                )
        yield cv(Term("MS:1002404", "count of identified proteins"), passing)
        yield "</ProteinDetectionList>\n"

    def _hypotheses(self, group: ProteinGroup, number: int) -> Iterator[str]:
        is_first = True
        for accession in (group.accession, *group.others):
            for protein, witnesses in self._witnesses.get(accession, {}).items():
                if peptides := [_peptide_hypothesis(*each) for each in witnesses if each[1]]:
                    yield tag(
                        "ProteinDetectionHypothesis",
                        *peptides,
                        cv(Term("MS:1002401", "leading protein")),  # nothing tells them apart
                        cv(Term("MS:1002403", "group representative")) * is_first,
                        id=f"group_{number}_{protein}",
                        dBSequence_ref=protein,
                        passThreshold=self._wanted.keeps(group),
                    )
                    is_first = False


def _peptide_hypothesis(evidence: str, items: Sequence[int]) -> str:
    return tag(
        "PeptideHypothesis",
        *(
            tag("SpectrumIdentificationItemRef", spectrumIdentificationItem_ref=f"item_{each}")
            for each in items
        ),
        peptideEvidence_ref=evidence,
    )

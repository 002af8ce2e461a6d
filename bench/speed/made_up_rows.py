"""Simulated rows of a long, rich run, for what depends on the number of distinct peptides.

Each has the numbers of a real row. Confident ones get a tryptic peptide of real proteins, some far
more often than others; the rest get a shuffled one, which hardly ever recurs.
"""

import random
import re
from collections import defaultdict

from pepladder.proteins.fasta import read_fasta

PEPTIDES = 150_000  # that the sample holds


class MadeUpRows:
    def __init__(self, real_rows, fasta):
        self._real = [row for row in real_rows if row.status == "sequenced"]
        proteins = defaultdict(dict)
        with fasta.open("rb") as file:
            for protein in read_fasta(file, fasta.name):
                for peptide in re.findall(r"[^KR]*[KR]", protein.sequence):
                    if 7 <= len(peptide) <= 25 and not set(peptide) & set("BJOUXZ"):
                        proteins[peptide][protein.accession] = None
                if len(proteins) > PEPTIDES:
                    break
        self._peptides = [(peptide, ";".join(names)) for peptide, names in proteins.items()]

    def __call__(self, index, file):
        rng = random.Random(index)
        real = rng.choice(self._real)
        sequence, proteins = self._peptides[int(len(self._peptides) * rng.random() ** 3)]
        if rng.random() > real.confidence:
            sequence, proteins = "".join(rng.sample(sequence, len(sequence))), ""
        return real._replace(
            file=file,
            index=index,
            spectrum_id=f"controllerType=0 controllerNumber=1 scan={index + 1}",
            scan=str(index + 1),
            retention_time=round(index * 0.0213, 4),
            precursor_mz=round(rng.uniform(400, 1200), 5),
            peptidoform=sequence,
            de_novo=sequence,
            sequence=sequence,
            residue_confidence=tuple(round(rng.random(), 3) for _ in sequence),
            match="exact" if proteins else "none",
            proteins=proteins,
        )

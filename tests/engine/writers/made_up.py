"""Made-up rows with every kind of modification, for the tests of the writers."""

from pepladder.chemistry.masses import mass_to_mz
from pepladder.chemistry.peptide import Peptide
from pepladder.results.rows import Row
from pepladder.settings import Settings
from pepladder.spectra.mass_error import with_defaults
from pepladder.writers.provenance import RunInfo
from pepladder.writers.writing import export

PEPTIDOFORMS = [
    "GASPVTCLNDQKEMHFRYW",
    "PEM[Oxidation]C[Carbamidomethyl]K",
    "[Acetyl]-M[Oxidation]ASK",
    "PEPTLDE-[Amidated]",
    "AC[Carbamidomethyl][+14.0157]S[+79.9663]K",
    "[-17.0265]-QAD[Cation:Fe[II]]K[Label:13C(6)15N(2)]",
    "[Gln->pyro-Glu]-QAK",
]
TITLES = ["=1+1", 'a\tb, "c"', "Café <&> μ", "", '"quoted', "same", "same"]

SETTINGS = with_defaults(
    Settings(
        instrument="hcd",
        fragment_tol="0.02Da",
        precursor_tol="20ppm",
        variable_mod=("Oxidation@M", "+79.9663@ST", "Acetyl@N-term", "Gln->pyro-Glu@N-term:Q"),
    )
)
RUNS = [
    RunInfo("a run, é.mgf", "mgf", SETTINGS, "0123456789abcdef"),
    RunInfo("b.mzML", "mzml", SETTINGS.replace(instrument="cid", fixed_mod=(), variable_mod=())),
]


def sequenced(index, peptidoform, title, file=RUNS[0].file, **changes):
    peptide = Peptide.parse(peptidoform)
    return Row(
        *(file, index, title, str(index + 10), 90.0, round(mass_to_mz(peptide.mass, 2), 5), 2),
        status="sequenced",
        rank=1,
        peptidoform=peptidoform,
        sequence=peptide.sequence,
        confidence=round(0.99 - index / 10, 2),
        residue_confidence=(0.5,) + (0.9,) * (len(peptide.residues) - 1),
        q_value=round(0.01 + index / 20, 2),
        mass_error_ppm=-1.5,
        method="scored",
        tag=peptide.sequence,
        isotope_error=0,
    )._replace(**changes)


ROWS = [
    *(sequenced(i, *pair) for i, pair in enumerate(zip(PEPTIDOFORMS, TITLES, strict=True))),
    Row(RUNS[0].file, 7, "-bad", "", None, None, None, "skipped", "no precursor"),
    sequenced(0, PEPTIDOFORMS[1], "scan=12", "b.mzML", scan="", retention_time=None),
    sequenced(0, "EPMCK", "scan=12", "b.mzML", scan="", retention_time=None, rank=2, q_value=None),
]
IDENTIFIED = [row for row in ROWS if row.status == "sequenced"]


def exported(name, rows=ROWS, row_filter=None):
    return b"".join(export(iter(rows), RUNS, name, row_filter)).decode()

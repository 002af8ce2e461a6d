from pepladder.inference.modifications import list_modifications
from pepladder.results.rows import Row
from pepladder.writers.modifications import DEFAULT_FILTER, modification_record


def row(peptidoform, sequence, shift=None, site="", names="", q_value=0.0):
    return Row(
        "a.mgf", 0, "", "", None, 500.0, 2, "sequenced", rank=1, peptidoform=peptidoform,
        sequence=sequence, q_value=q_value, mass_shift=shift, mass_shift_site=site,
        mass_shift_names=names,
    )  # fmt: skip


def test_each_shift_has_its_names_sites_and_counts():
    rows = [
        row("M[Oxidation]PEM[Oxidation]K", "MPEMK"),
        row("M[Oxidation]PEMK", "MPEMK"),
        row("PEW[Oxidation]IK", "PEWIK", 15.9949, "W3", "Oxidation"),
        row("[Carbamyl]-APEK", "APEK", 43.0058, "A1", "Carbamyl"),
        row("APK[+162.0510]EK", "APKEK", 162.051, "K3", "Hex"),
        row("GPK[+162.0550]EK", "GPKEK", 162.055, "P2-K3", "Hex"),
        row("GPK[+200.0000]EK", "GPKEK", 200.0, "K3", q_value=0.2),
    ]
    found = list_modifications(rows, DEFAULT_FILTER.keeps)
    assert [tuple(modification_record(each).values()) for each in found] == [
        (15.9949, "Oxidation", "set", "M:2;W:1", 3, 2),
        (162.053, "Hex", "unknown", "K:1;unplaced:1", 2, 2),
        (43.0058, "Carbamyl", "found", "N-term:1", 1, 1),
    ]

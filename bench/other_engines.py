"""Database searches by other programs, on our peaks and with the survey's tolerances."""

import csv
import json
import os
import re
import shutil
import subprocess
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from pepladder.chemistry.peptide import Peptide
from pepladder.chemistry.tolerance import Tolerance
from pepladder.readers.reading import read_spectra
from pepladder.settings import Settings

HIDDEN_DECOY = "mirror"  # a prefix that pepladder does not know for a decoy's


def is_decoy(accessions: Iterable[str]) -> bool:
    return all(each.startswith(HIDDEN_DECOY) for each in accessions)


def passing_by_decoys(best_first: Iterable[bool]) -> int:
    """The longest list with at most one decoy to a hundred targets; its targets."""
    targets = decoys = passing = 0
    for is_decoy in best_first:
        targets, decoys = targets + (not is_decoy), decoys + is_decoy
        passing = targets if decoys <= 0.01 * targets else passing
    return passing


class SageSearch(NamedTuple):
    passing: int  # spectra at 1%
    index_seconds: float  # of CPU
    search_seconds: float


def sage(run: Path, fasta: Path, settings: Settings, folder: Path) -> SageSearch | None:
    """As `comet` searches, but rescored by Sage's linear discriminant.

    None unless SAGE_PYTHON names a Python that has sagepy.
    """
    if not (python := os.environ.get("SAGE_PYTHON")):
        return None
    spectra = [
        (each.index, each.precursor_mz, each.charges[0] if len(each.charges) == 1 else None,
         each.mz.tolist(), each.intensity.tolist())
        for each in read_spectra(run)
        if each.precursor_mz and not each.skip_reason
    ]  # fmt: skip
    search = {"fasta": str(fasta), "decoy_tag": HIDDEN_DECOY, "spectra": spectra}
    for name in ("precursor_tol", "fragment_tol"):
        # In ppm at mass 1000, with which it finds more than with daltons.
        search[name] = Tolerance.parse(getattr(settings, name)).at(1000) * 1000
    (folder / "sage.json").write_text(json.dumps(search))
    command = [python, Path(__file__).with_name("sage_search.py"), folder / "sage.json"]
    found = json.loads(subprocess.check_output(command).splitlines()[-1])
    return SageSearch(passing_by_decoys(map(is_decoy, found["proteins"])), *found["seconds"])


def comet(run: Path, fasta: Path, settings: Settings, folder: Path) -> dict[int, Peptide] | None:
    """Its peptides at 1% by index, with trypsin and two missed cleavages; None if not installed."""
    if not shutil.which("comet-ms"):
        return None
    with (folder / "run.mgf").open("w") as file:
        for each in read_spectra(run):
            if each.precursor_mz and not each.skip_reason:
                charge = f"CHARGE={each.charges[0]}+\n" if len(each.charges) == 1 else ""
                peaks = "".join(
                    f"{mz} {height}\n"
                    for mz, height in sorted(zip(each.mz, each.intensity, strict=True))
                )
                head = f"SCANS={each.index + 1}\nPEPMASS={each.precursor_mz}\n{charge}"
                file.write(f"BEGIN IONS\n{head}{peaks}END IONS\n")
    subprocess.run(["comet-ms", "-p"], cwd=folder, check=True, capture_output=True)
    is_trap, precursor = settings.instrument == "cid", Tolerance.parse(settings.precursor_tol)
    changes = {
        "database_name": fasta, "num_threads": 1, "output_txtfile": 1, "output_pepxmlfile": 0,
        "num_output_lines": 1, "peptide_mass_tolerance": precursor.ppm or precursor.daltons,
        "peptide_mass_units": 2 if precursor.ppm else 0, "isotope_error": 2 if precursor.ppm else 0,
        "fragment_bin_tol": 1.0005 if is_trap else Tolerance.parse(settings.fragment_tol).daltons,
        "fragment_bin_offset": 0.4 if is_trap else 0.0, "theoretical_fragment_ions": int(is_trap),
    }  # fmt: skip
    text = (folder / "comet.params.new").read_text()
    for name, value in changes.items():
        text = re.sub(rf"(?m)^{name} =.*$", f"{name} = {value}", text)
    (folder / "comet.params").write_text(text)
    subprocess.run(["comet-ms", "run.mgf"], cwd=folder, check=True, capture_output=True)
    best = {}
    found = csv.DictReader((folder / "run.txt").read_text().splitlines()[1:], delimiter="\t")
    for row in sorted(found, key=lambda row: float(row["e-value"])):
        best.setdefault(int(row["scan"]) - 1, row)
    decoys = {index: is_decoy(row["protein"].split(",")) for index, row in best.items()}
    kept = [index for index in best if not decoys[index]][: passing_by_decoys(decoys.values())]
    spelt = {index: best[index]["modified_peptide"][2:-2].replace("[", "[+") for index in kept}
    return {
        index: Peptide.parse(each.replace("C", "C[+57.021464]")) for index, each in spelt.items()
    }

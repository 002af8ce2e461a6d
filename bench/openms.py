"""OpenMS's areas and reporter intensities for our spectra, to hold ours against."""

import os
import subprocess
from pathlib import Path
from xml.etree import ElementTree
from xml.sax.saxutils import quoteattr

from pepladder.chemistry.peptide import Peptide
from pepladder.results.rows import Row


def _run(folder: Path, *command: object) -> None:
    quiet = os.environ | {"OPENMS_DISABLE_UPDATE_CHECK": "ON", "OPENMS_HOME_PATH": str(folder)}
    done = subprocess.run(list(map(str, command)), env=quiet, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed: {done.stdout[-500:]}{done.stderr[-500:]}")


def _spelt(row: Row) -> str:
    text = ""
    for letter, residue in zip(row.sequence, Peptide.parse(row.peptidoform).residues, strict=True):
        text += "".join(f".({each.name})" for each in residue.n_term)
        text += letter + "".join(f"({each.name})" for each in residue.modifications)
    return text


def feature_areas(mzml: Path, rows: list[Row], folder: Path) -> dict[int, float]:
    """By the row's index, where FeatureFinderIdentification finds one."""
    matches = "".join(
        f'<PeptideIdentification score_type="q-value" higher_score_better="false" '
        f'MZ="{row.precursor_mz}" RT="{row.retention_time}">'
        f'<PeptideHit score="0" sequence={quoteattr(_spelt(row))} charge="{row.charge}"/>'
        f'<UserParam type="int" name="row" value="{row.index}"/></PeptideIdentification>\n'
        for row in rows
    )
    identified, features = folder / "ours.idXML", folder / "theirs.featureXML"
    identified.write_text(
        '<?xml version="1.0" encoding="UTF-8"?>\n<IdXML version="1.5">'
        '<SearchParameters id="SP_0" db="" db_version="" mass_type="monoisotopic" charges="" '
        'precursor_peak_tolerance="0" peak_mass_tolerance="0"/>'
        '<IdentificationRun date="2020-01-01T00:00:00" search_engine="pepladder" '
        'search_engine_version="" search_parameters_ref="SP_0">'
        '<ProteinIdentification score_type="" higher_score_better="true"/>\n'
        f"{matches}</IdentificationRun></IdXML>\n"
    )
    _run(folder, "FileFilter", "-in", mzml, "-out", in_order := folder / "sorted.mzML", "-sort")
    # It looks at the calculated m/z, which some runs miss by more than its usual 5 ppm a side.
    _run(
        folder, "FeatureFinderIdentification", "-in", in_order, "-id", identified,
        "-out", features, "-extract:mz_window", 30,
    )  # fmt: skip
    return {
        int(row.get("value", "")): area
        for feature in ElementTree.parse(features).iterfind("featureList/feature")
        if (area := float(feature.findtext("intensity", ""))) > 0
        for row in feature.iterfind("PeptideIdentification/UserParam[@name='row']")
    }


def reporter_intensities(mzml: Path, kit: str, folder: Path) -> dict[str, list[float]]:
    """By spectrum id: IsobaricAnalyzer's, with no correction of impurities."""
    found = folder / "theirs.consensusXML"
    _run(
        folder, "IsobaricAnalyzer", "-in", mzml, "-out", found, "-type", kit,
        "-extraction:select_activation", "", "-quantification:isotope_correction", "false",
    )  # fmt: skip
    return {
        scan.get("value", ""): [float(x.get("it", "")) for x in each.iter("element")]
        for each in ElementTree.parse(found).iter("consensusElement")
        for scan in each.iterfind("UserParam[@name='scan_id']")
    }

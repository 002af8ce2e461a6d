import csv
import io
import json
import re
from pathlib import Path

import pytest

from pepladder.errors import SettingsError
from pepladder.results.rows import COLUMNS, NUMBER_LISTS, Row
from pepladder.writers.export_formats import EXPORT_FORMATS, RowFilter, format_for_path
from pepladder.writers.writing import export
from tests.engine.writers.made_up import IDENTIFIED, ROWS, RUNS, exported


def table(name, rows=ROWS):
    text = io.StringIO(exported(name, rows), newline="")
    return list(csv.DictReader(text, delimiter="\t" if name == "tsv" else ","))


@pytest.mark.parametrize("name", ["tsv", "csv"])
def test_a_table_has_every_row_and_column(name):
    records = table(name)
    assert [tuple(record) for record in records] == [COLUMNS] * len(ROWS)
    assert [record["peptidoform"] for record in records] == [row.peptidoform for row in ROWS]
    assert records[1]["residue_confidence"] == "0.5,0.9,0.9,0.9,0.9"
    assert records[1]["spectrum_id"] == {"tsv": 'a b, "c"', "csv": 'a\tb, "c"'}[name]
    assert (records[7]["status"], records[7]["confidence"]) == ("skipped", "")


def test_a_tsv_can_be_split_at_tabs_and_line_breaks():
    lines = exported("tsv", [ROWS[0]._replace(file="a\tb\r\nc"), *ROWS]).splitlines()
    assert {len(line.split("\t")) for line in lines} == {len(COLUMNS)}


@pytest.mark.parametrize("name", ["tsv", "csv"])
@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\t=1", "\r=1"])
def test_a_formula_stays_text_while_negative_numbers_stay_numbers(name, text):
    row = ROWS[0]._replace(file=text, spectrum_id=text, scan=text, mass_shift=-17.03)
    (record,) = table(name, [row])
    assert {record[column][0] for column in ("file", "spectrum_id", "scan")} == {"'"}
    assert (record["mass_error_ppm"], record["mass_shift"]) == ("-1.5", "-17.03")


def test_json_keeps_every_value_as_it_is():
    records = [json.loads(line) for line in exported("jsonl").splitlines()]
    assert json.loads(exported("json")) == records
    rows = [Row(**r | {name: tuple(r[name]) for name in NUMBER_LISTS}) for r in records]
    assert rows == ROWS
    assert json.loads(exported("json", [])) == []


def test_the_peaks_csv_is_spelt_as_stitch_reads_it():
    header, *lines = (line.split(",") for line in exported("peaks").splitlines())
    records = [dict(zip(header, line, strict=True)) for line in lines]
    assert ",".join(lines[1]) == (
        "1,a run_ é.mgf,F1:2,PEM(+15.99)C(+57.02)K,F1:11,5,89,82,5,340.6407,2,1.50,-,0,"
        "679.2669,-1.5,Oxidation; Carbamidomethyl,50 90 90 90 90,PEM(+15.99)C(+57.02)K,HCD"
    )
    assert records[2]["Peptide"] == "M(+42.01)(+15.99)ASK"
    assert (records[-1]["Scan"], records[-1]["mode"]) == ("F2:1", "CID")
    for record, row in zip(records, IDENTIFIED, strict=True):
        assert re.sub("[^A-Z]", "", record["Peptide"]) == row.sequence
        assert len(record["local confidence (%)"].split(" ")) == len(row.sequence)


@pytest.mark.parametrize(
    ("bounds", "kept"),
    [
        ({}, list(range(10))),
        ({"max_q": 0.06}, [0, 1, 8]),
        ({"min_confidence": 0.89}, [0, 1, 8, 9]),
        ({"max_q": 0.06, "min_confidence": 0.9}, [0, 8]),
        ({"max_q": 0}, []),
    ],
)
def test_a_filter_keeps_only_rows_within_its_bounds(bounds, kept):
    expected = exported("tsv", [ROWS[position] for position in kept])
    assert exported("tsv", row_filter=RowFilter(**bounds)) == expected


@pytest.mark.parametrize("bound", [5, -0.1, float("nan")])
def test_a_bound_that_is_no_probability_is_refused(bound):
    with pytest.raises(SettingsError, match="max_q: should be from 0 to 1"):
        RowFilter(max_q=bound)


@pytest.mark.parametrize(
    "name", [name for name, each in EXPORT_FORMATS.items() if not each.is_summary]
)
def test_an_export_starts_before_its_rows_end(name):
    new_peptides = (f"PEM[+{n}.5]K" for n in range(5000))
    row = ROWS[3]._replace(sequence="PEMK")
    rows = (row._replace(index=n, peptidoform=text) for n, text in enumerate(new_peptides))
    chunks = export(rows, RUNS, name)
    assert next(chunks)
    assert next(rows).index < 2000
    chunks.close()


def test_the_extension_picks_the_format():
    names = {"a.TSV": "tsv", "a.b.mzTab": "mztab", "a.peaks.csv": "peaks", "a.csv.gz": "csv"}
    assert {name: format_for_path(Path(name)).name for name in names} == names
    with pytest.raises(SettingsError, match=r"\.mzid.*--format"):
        format_for_path(Path("a.xlsx"))
    with pytest.raises(SettingsError, match="not a format"):
        export(ROWS, RUNS, "xlsx")


def test_the_manual_explains_every_column_and_format():
    page = (Path(__file__).parents[3] / "docs/outputs.md").read_text()
    assert [name for name in (*COLUMNS, *EXPORT_FORMATS) if f"| `{name}` |" not in page] == []

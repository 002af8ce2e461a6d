import csv
import inspect
import json
import re
import subprocess
import sys

import pytest

from pepladder import Settings, SettingsError, TruncatedInputError, __version__, write_report
from pepladder.spectra.simulate import write_example
from pepladder.writers.export_formats import EXPORT_FORMATS
from pepladder_cli.commands.options import build_settings
from pepladder_cli.main import main

NO_PRECURSOR = "BEGIN IONS\nTITLE=[bold]=1\n100 1\nEND IONS\n"


@pytest.fixture
def pepladder(tmp_path, monkeypatch, capsys):
    """Runs a command line in a folder that holds run.mgf: five spectra and a bad one."""
    monkeypatch.chdir(tmp_path)
    run = tmp_path / "run.mgf"
    write_example(run, 5, 1)
    run.write_text(run.read_text() + NO_PRECURSOR)

    def call(line):
        monkeypatch.setattr(sys, "argv", ["pepladder", *line.split()])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return call


def records(text):
    return list(csv.DictReader(text.splitlines(), delimiter="\t"))


def test_the_summary_names_the_settings_the_reasons_and_the_error_rates(pepladder, tmp_path):
    (tmp_path / "run.mgf").rename(tmp_path / "[red].mgf")
    status, out, err = pepladder("sequence [red].mgf -o out.tsv --precursor-tol 10ppm")
    assert (status, out, len(records((tmp_path / "out.tsv").read_text()))) == (0, "", 6)
    assert re.search(r"\[red\].mgf: instrument \w+ \(auto\), .*, precursor 10ppm\n", err)
    assert re.search(r"6 spectra .*: 5 sequenced, 1 skipped\n +1 no precursor\n", err)
    assert re.search(r"\d at 1% estimated error, \d at 5%", err)


def test_spectra_and_peptides_are_each_counted_by_their_name(pepladder, tmp_path):
    (tmp_path / "twice.mgf").write_text(2 * (tmp_path / "run.mgf").read_text())
    _, rows, err = pepladder("sequence twice.mgf --max-q 0.05")
    _, listed, _ = pepladder("sequence twice.mgf --max-q 0.05 --format peptides")
    spectra, peptides = len(records(rows)), len(records(listed))
    assert spectra > peptides > 0
    assert re.search(rf"spectra: .*, {spectra} at 5%\n  peptides: .*, {peptides} at 5%", err)


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("x.proteins.csv", "name it x.proteins.tsv"),
        ("Proteins.tsv.gz", "name it run.proteins.tsv"),
        ("liver_peptides.json", "name it liver.peptides.tsv"),
        ("x.peptides.tsv", None),
        ("lipoproteins.tsv", None),
        ("proteins.tsv --format tsv", None),
    ],
)
def test_a_name_that_promises_a_list_and_gets_rows_is_remarked_on(pepladder, name, advice):
    _, _, err = pepladder(f"sequence absent.mgf -o {name}")
    assert advice in err if advice else "Note" not in err


def test_the_library_writes_the_commands_report_also_of_a_cut_file(pepladder, tmp_path):
    run = tmp_path / "run.mgf"
    run.write_text(run.read_text() + "BEGIN IONS\nPEPMASS=500\n100")
    status, _, err = pepladder("sequence run.mgf -o command.html --max-q 1")
    with pytest.raises(TruncatedInputError):
        write_report("run.mgf", "library.html", max_q=1)
    text = (tmp_path / "command.html").read_text()
    assert (status, text.count('id="data-spectrum-')) == (1, 5), err
    assert text == (tmp_path / "library.html").read_text()


def test_rows_go_to_standard_output_unless_a_file_is_named(pepladder):
    status, out, _ = pepladder("sequence run.mgf --format json --min-confidence 0")
    assert (status, [row["status"] for row in json.loads(out)]) == (0, ["sequenced"] * 5)


@pytest.mark.parametrize(
    "name", [name for name, each in EXPORT_FORMATS.items() if not each.is_summary]
)
def test_each_extension_gives_its_format(pepladder, tmp_path, name):
    output = f"out{EXPORT_FORMATS[name].extension}"
    assert pepladder(f"sequence run.mgf -o {output} --top 2")[0] == 0
    named = pepladder(f"sequence run.mgf --format {name} --top 2")[1]
    assert (tmp_path / output).read_text() == named


def test_a_cut_file_is_written_and_the_exit_status_says_so(pepladder, tmp_path):
    (tmp_path / "cut.mgf").write_text((tmp_path / "run.mgf").read_text()[:-12])
    status, _, err = pepladder("sequence cut.mgf run.mgf -o out.tsv")
    files = [record["file"] for record in records((tmp_path / "out.tsv").read_text())]
    assert (status, files) == (1, ["cut.mgf"] * 5 + ["run.mgf"] * 6)
    assert err.splitlines()[-1].startswith("error: cut.mgf is cut short")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("gone.mgf -o out.tsv", "gone.mgf cannot be read"),
        ("-o out.tsv --fragment-tol 20", "fragment_tol: '20' is not a tolerance"),
        ("-o out.tsv --variable-mod Oxydation@M", "did you mean Oxidation"),
        ("-o out.tsv --top 0", "top: should be"),
        ("-o out.tsv --max-q 5", "5% is 0.05"),
        ("-o out.tsv --settings gone.toml", "cannot read the settings file"),
        ("-o out.tsv --format xlsx", "not a format"),
        ("-o out.xlsx", "cannot tell a format"),
        ("-o none/out.tsv", "there is no folder"),
        ("-o run.mgf --format tsv", "one of the inputs"),
    ],
)
def test_a_bad_request_is_refused_in_one_line_before_any_work(
    pepladder, tmp_path, arguments, words
):
    status, _, err = pepladder(f"sequence run.mgf {arguments}")
    (line,) = err.splitlines()
    assert (status, line[:7], words in line) == (1, "error: ", True)
    assert [path.name for path in tmp_path.iterdir()] == ["run.mgf"]


def test_flags_win_over_the_settings_file(pepladder, tmp_path):
    (tmp_path / "lab.toml").write_text(
        'enzyme = "lysc"\ntop = 3\nopen-mod = true\nvariable_mod = ["Phospho@STY"]\n'
    )
    flags = "--top 2 --no-open-mod --variable-mod none"
    _, out, _ = pepladder(f"sequence run.mgf --format mztab --settings lab.toml {flags}")
    for setting in ("enzyme = lysc", "top = 2", "open_mod = false", "variable_mod = none"):
        assert f"ms_run[1] {setting}\n" in out


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_settings_file_may_come_from_notepad(tmp_path, encoding):
    (tmp_path / "lab.toml").write_bytes("# Réglages\r\ntop = 3\r\n".encode(encoding))
    assert build_settings(tmp_path / "lab.toml") == Settings(top=3)


@pytest.mark.parametrize(
    ("text", "words"),
    [("fragment_tol = 20ppm", "not valid TOML.*line 1"), ("enzime = 'none'", "no such setting")],
)
def test_a_bad_settings_file_is_refused_with_the_cause(tmp_path, text, words):
    (tmp_path / "lab.toml").write_text(text)
    with pytest.raises(SettingsError, match=words):
        build_settings(tmp_path / "lab.toml")


def test_every_setting_has_a_flag():
    flags = set(inspect.signature(build_settings).parameters)
    assert flags == {*Settings.model_fields, "settings_file"}


def test_the_command_starts_without_any_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "pepladder_cli", "--version"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stdout == f"pepladder {__version__}\n"
    loaded = set(re.findall(r"\| +(\w+)\n", done.stderr))
    assert "typer" in loaded
    assert not loaded & {"numpy", "numba", "pydantic", "sqlalchemy", "celery", "fastapi", "httpx"}

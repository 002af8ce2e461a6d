import gzip
from pathlib import Path

import pytest

from pepladder.errors import PepladderError
from pepladder.writers.output import check_output, write_atomically


@pytest.mark.parametrize("error", [KeyboardInterrupt(), OSError(28, "No space left on device")])
def test_an_export_that_fails_half_way_leaves_the_good_file(saved, error):
    def chunks():
        yield b"half"
        raise error

    path = saved("good")
    with pytest.raises((KeyboardInterrupt, PepladderError)):
        write_atomically(path, chunks())
    assert (path.read_text(), list(path.parent.iterdir())) == ("good", [path])


def test_a_replaced_file_keeps_its_mode_and_its_link(saved, tmp_path):
    path, link = saved("old"), tmp_path / "link"
    path.chmod(0o640)
    link.symlink_to(path)
    write_atomically(link, [b"n", b"ew"])
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o640)
    assert link.is_symlink()


def test_a_name_that_ends_in_gz_is_gzipped(tmp_path):
    write_atomically(tmp_path / "a.tsv.gz", [b"rows"])
    assert gzip.decompress((tmp_path / "a.tsv.gz").read_bytes()) == b"rows"


def test_an_output_that_cannot_or_must_not_be_written_is_refused(saved, tmp_path):
    source = saved("spectra")
    (tmp_path / "link.tsv").symlink_to(source)
    for path, words in (
        (tmp_path, "it is a folder"),
        (tmp_path / "none/a.tsv", "there is no folder"),
        (source / "a.tsv", "Not a directory"),
        (tmp_path / "link.tsv", "one of the inputs"),
    ):
        with pytest.raises(PepladderError, match=words):
            check_output(path, [Path("gone"), source])

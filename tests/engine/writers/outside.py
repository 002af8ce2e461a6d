"""Readers of the standard formats that we did not write."""

import gzip
import io
import os
import re
import shutil
import subprocess
from importlib.resources import files

import pytest
from lxml import etree
from psims.controlled_vocabulary import obo_cache
from psims.controlled_vocabulary.unimod import Unimod

_VOCABULARIES = files("psims") / "controlled_vocabulary/vendor"


@pytest.fixture(scope="module")
def bundled_vocabularies():
    """Left alone, psims would try to download them."""
    unimod = Unimod(None, io.BytesIO(_unpacked("unimod_tables.xml.gz")))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(obo_cache, "use_remote", False)
        patch.setitem(obo_cache.resolvers, "http://www.unimod.org/obo/unimod.obo", lambda _: unimod)
        yield
    unimod.session.close()


def _unpacked(name):
    return gzip.decompress((_VOCABULARIES / name).read_bytes())


def misnamed(terms):
    """Those of the (accession, name) pairs that PSI-MS spells otherwise."""
    names = dict(re.findall(r"\nid: (MS:\d+)\nname: (.*)", _unpacked("psi-ms.obo.gz").decode()))
    return [term for term in terms if names[term[0]] != term[1]]


def valid_mzid(text):
    xsd = (files("psims") / "validation/xsd/mzIdentML1.2.0.xsd").read_bytes()
    document = etree.fromstring(text.encode())
    etree.XMLSchema(etree.fromstring(xsd)).assertValid(document)
    return document


def read_by_openms(text, folder):
    """What it makes of an mzIdentML, as idXML and as pepXML."""
    if not (shutil.which("IDFileConverter") or os.environ.get("CI")):
        pytest.skip("OpenMS (Debian's topp) is not installed")
    (folder / "ours.mzid").write_text(text, encoding="utf-8")
    quiet = os.environ | {"OPENMS_DISABLE_UPDATE_CHECK": "ON", "OPENMS_HOME_PATH": str(folder)}
    for command in (
        "IDFileConverter -in ours.mzid -out theirs.idXML",
        "IDFileConverter -in theirs.idXML -out theirs.pepXML",
    ):
        done = subprocess.run(command.split(), cwd=folder, env=quiet, capture_output=True)
        assert done.returncode == 0, done.stdout + done.stderr
    return etree.parse(folder / "theirs.idXML"), etree.parse(folder / "theirs.pepXML")

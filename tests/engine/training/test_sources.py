"""What the shipped models may be fitted on."""

from pepladder.readers.labels import labelled_spectra
from pepladder.training import shipped
from pepladder.training.data.sources import read_sources
from tests.shared_data import shared_file


def test_no_peptide_is_both_fitted_on_and_graded_or_calibrated_on():
    data = shared_file("spectra").parent
    sources = read_sources(data)
    assert set(shipped.CALIBRATING_SOURCES) < set(sources)
    fitting, calibrating = (
        {each.peptide.sequence for each in part} for part in shipped.split(sources)
    )
    graded = {
        peptide.sequence
        for path in data.glob("spectra/**/*-dev.mgf.gz")
        for _, peptide in labelled_spectra(path)[0]
    }
    assert min(map(len, (fitting, calibrating, graded))) > 1000
    assert not (fitting & calibrating or fitting & graded or calibrating & graded)

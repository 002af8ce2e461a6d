from pepladder.proteins.index_cache import index_files
from pepladder.readers.reading import read_spectra
from pepladder.runs.survey import Sampler, survey
from pepladder.runs.survey.threads import surveying_with
from pepladder.settings import Settings
from tests.shared_data import shared_file


def test_a_survey_is_the_same_with_any_number_of_threads():
    sampler = Sampler.of(list(read_spectra(shared_file("runs/exploris-hcd-human.mzML.gz"))))
    index = index_files([shared_file("proteins/human-partial.fasta.gz")])
    alone = survey(Settings(), sampler, None, index)
    with surveying_with(3):
        assert survey(Settings(), sampler, None, index) == alone
    assert alone.proteins.passing > 50

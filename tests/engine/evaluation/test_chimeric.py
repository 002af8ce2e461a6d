"""Second peptides in real spectra that the models were not fitted on."""

from bench import accuracy, chimeric
from pepladder.proteins.index_cache import index_files
from pepladder.readers.reading import read_spectra
from tests.shared_data import shared_file


def test_simulated_mixtures_give_their_second_peptides_and_keep_their_first():
    labelled = accuracy.read_set(shared_file("spectra").parent, "hcd-dev")
    found = chimeric.mix(chimeric.pairs_of(labelled, only_good=True))
    assert found.second >= 0.35 * found.pairs
    assert found.confident_right >= max(0.9 * found.confident, 60)
    assert found.first_with >= found.first_without


def test_those_of_a_real_run_are_in_the_proteins_nearly_as_often_as_its_first():
    spectra = list(read_spectra(shared_file("runs/velos-hcd-human.mzML.gz")))
    index = index_files([shared_file("proteins/human-partial.fasta.gz")])
    rows = chimeric.rows_of(spectra, chimeric=True)
    firsts, seconds = (
        [bool(index.find(row.sequence)) for row in chimeric.passing(rows, component)]
        for component in (1, 2)
    )
    assert len(seconds) >= 20
    assert sum(seconds) / len(seconds) >= 0.85 * sum(firsts) / len(firsts)

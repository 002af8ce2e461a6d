"""De novo peptide sequencing from tandem mass spectra."""

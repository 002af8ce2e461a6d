"""From de novo candidates to the peptides of known proteins that fit the spectrum too."""

"""From a scored graph to the peptides that its best paths spell."""

"""FASTA files, and the index in which peptides are looked up."""

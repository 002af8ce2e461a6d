"""Masses, residues, peptides and their spellings."""

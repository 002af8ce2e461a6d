"""A second peptide that was isolated along with the chosen one."""

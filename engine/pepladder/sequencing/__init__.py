"""From one spectrum to its peptides: graph/, then candidates/, then ranking/."""

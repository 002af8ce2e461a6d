"""How right the answers for labelled spectra are, and how honest their confidences."""

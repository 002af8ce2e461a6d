"""mzML."""

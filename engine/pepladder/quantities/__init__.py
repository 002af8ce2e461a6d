"""How much: the areas of precursors in MS1 scans, and the reporter ions of isobaric labels."""

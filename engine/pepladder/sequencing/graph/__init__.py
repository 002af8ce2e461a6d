"""The precursor's mass, and the scored nodes and edges of its spectrum graph."""

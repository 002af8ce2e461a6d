"""The learned scores: what the search asks of a model, stage by stage."""

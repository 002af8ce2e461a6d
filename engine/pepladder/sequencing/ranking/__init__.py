"""From candidate peptides to their order, and the probability that each is right."""

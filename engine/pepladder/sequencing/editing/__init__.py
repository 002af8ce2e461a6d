"""From ranked candidates to better ones, by small changes where they are in doubt."""

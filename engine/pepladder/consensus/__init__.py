"""Reading a run's repeats together, in three passes that any number of workers can share.

1. Each spectrum is read alone, and leaves a note (notes.py).
2. The notes of one cell, which lie near in mass, are clustered; each cluster is read from its
   merged spectrum (clustering.py, merging.py, pooling.py).
3. Each spectrum judges on its own peaks what its cluster was read as, and what the rest of the run
   has established (library.py, judging.py).
"""

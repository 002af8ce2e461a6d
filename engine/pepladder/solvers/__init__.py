"""The algorithms of Chen, Kao, Tepel, Rush and Church, "A Dynamic Programming Approach to De Novo
Peptide Sequencing via Tandem Mass Spectrometry", on graphs numbered as in graph.py."""

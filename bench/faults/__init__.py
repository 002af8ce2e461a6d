"""Jobs on real processes through random faults, held to the rows of an undisturbed run."""

"""The exact method: peptides that explain every peak as a b or y ion, fewest residues first."""

from pepladder.sequencing.exact.solutions import Solution
from pepladder.sequencing.exact.solver import ExactSolver, Outcome

__all__ = ["ExactSolver", "Outcome", "Solution"]

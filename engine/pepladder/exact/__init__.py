"""The exact method: peptides that explain every peak as a b or y ion, fewest residues first."""

from pepladder.exact.readings import Reading
from pepladder.exact.solver import ExactSolver, Outcome

__all__ = ["ExactSolver", "Outcome", "Reading"]

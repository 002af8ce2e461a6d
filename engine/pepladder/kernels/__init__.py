"""How code is compiled, and the numeric building blocks."""

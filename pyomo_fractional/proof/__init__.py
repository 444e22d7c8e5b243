"""The evidence of a solve, and what follows from it. Nothing else announces a result."""

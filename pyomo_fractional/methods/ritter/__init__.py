"""Ritter (1962): a concave quadratic N - q·D over a polyhedron, solved for all q at once."""

"""Bring variables, rows and inner terms to sizes at which subsolvers work."""

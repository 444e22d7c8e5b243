"""Rewritings that bring the objective nearer to a plain ratio."""

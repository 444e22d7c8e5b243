"""Thin tools on top of the solver: sweeps, the function F, and plots."""

"""Pyomo's components to a program, and back."""

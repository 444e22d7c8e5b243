"""Pyomo's solver protocols: options in, results and log out."""

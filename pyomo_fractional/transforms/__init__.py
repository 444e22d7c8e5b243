"""The registered, reversible Pyomo transformations."""

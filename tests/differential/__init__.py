"""Seeded random models, solved by the package and judged by oracles that do not use it."""

"""Functions, their values, intervals and curvature, and the sets that they cut out."""

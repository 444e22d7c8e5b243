"""Read a model without changing it: which ratios, what curvature, what signs."""

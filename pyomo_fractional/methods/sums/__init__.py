"""A sum of ratios, by branch and bound on one warm LP."""

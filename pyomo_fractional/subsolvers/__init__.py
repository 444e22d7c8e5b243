"""One narrow protocol for solving a subproblem, its adapters, and the choice among them."""

"""Rewritings of the rows, and of the variables that they define or limit."""

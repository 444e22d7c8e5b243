"""Ipopt and Bonmin: those embedded in CasADi, and the user's executable."""

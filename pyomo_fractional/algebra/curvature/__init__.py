"""Prove functions convex or concave, by the rules of disciplined convex programming."""

from .composition import Curvatures
from .kinds import CONCAVE, CONVEX, Curvature

__all__ = ["CONCAVE", "CONVEX", "Curvature", "Curvatures"]

"""Branch and bound on boxes, in batches, for models with few free variables."""

from .problem import free_count, why_not
from .tree import BoxTree

__all__ = ["BoxTree", "free_count", "why_not"]

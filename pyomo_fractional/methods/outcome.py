"""Results that version 0.1.0 pickled look for the class of their records here."""

from .progress import Iteration

__all__ = ["Iteration"]

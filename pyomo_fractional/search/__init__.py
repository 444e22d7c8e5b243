"""The policy: what is tried, when, and for how long. It all stands in `tactics.py`."""

"""Algorithms that have a name in the literature. None knows another, or what comes next."""

"""Which of a subsolver's bounds to believe, and how to derive one from its point."""

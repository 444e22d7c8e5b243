"""From a problem to a simpler one, each with its way back."""

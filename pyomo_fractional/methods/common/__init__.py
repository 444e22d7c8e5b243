"""What the methods share: their protocol, two subproblems, and the tree."""

"""The algorithms. They search, and hand what they find to the ledger."""

"""One file an algorithm: a problem and a subsolver go in, and an outcome comes out."""

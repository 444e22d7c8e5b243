"""HiGHS, called on matrices."""

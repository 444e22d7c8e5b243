"""What the command line has asked of a run."""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    seeds: tuple[int, ...]
    quick: bool
    limit: float  # seconds, for one of our own solves
    cap: float | None  # seconds, for a peer; None leaves it to the section
    peers: bool
    match: str

    def wants(self, name):
        return re.search(self.match, name) is not None

    def cap_or(self, usual):
        return self.cap or (min(usual, 5) if self.quick else usual)

    @property
    def rates(self):
        """The risk-free rate that stands for each seed. The first seed's is 0."""
        return [2e-4 * (seed - 1) for seed in self.seeds]


def label(family, arguments):
    return f"{family}({', '.join(map(str, arguments))})"

"""The iteration table."""

import logging
import math
from collections.abc import Sequence
from typing import Any

from ..records import Iteration
from ..version import __version__

logger = logging.getLogger(__name__)


class Log:
    """Writes to the `tee` streams as the solve goes, and keeps the text for the results."""

    def __init__(self, streams: Sequence[Any]) -> None:
        self._streams, self._rows = streams, 0
        self._lines: list[str] = []
        self._waiting: list[str] = []
        self._has_header = False

    @property
    def text(self) -> str:
        return "".join(self._lines)

    @property
    def is_followed(self) -> bool:
        return bool(self._streams) or logger.isEnabledFor(logging.DEBUG)

    def write(self, line: str) -> None:
        logger.debug("%s", line)
        self._lines.append(line + "\n")
        for stream in self._streams:
            stream.write(line + "\n")
            stream.flush()

    def header(self, problem: str, method: str, subsolver: str) -> None:
        self.write(f"pyomo-fractional {__version__}")
        self.write(f"Problem: {problem}.  Method: {method}.  Subsolver: {subsolver}.")
        self.write(
            f"{'iter':>4}{'q':>17}{'F(q)':>14}{'ratio':>17}{'bound':>17}{'gap':>10}{'time':>9}"
        )
        self._has_header = True
        self._flush()

    def row(self, iteration: Iteration) -> None:
        self._rows += 1
        ratio, bound, gap = iteration.ratio, iteration.bound, None
        if ratio is not None and math.isfinite(bound):
            gap = abs(bound - ratio) / (abs(ratio) or 1.0)
        cells = [(iteration.q, 17, ".9g"), (iteration.f, 14, ".6g"), (ratio, 17, ".9g")]
        cells += [(bound, 17, ".9g"), (gap, 10, ".1e")]
        texts = (("-" if x is None else format(x, form)).rjust(width) for x, width, form in cells)
        nodes = f"  {iteration.nodes} nodes" if iteration.nodes else ""
        self._waiting.append(f"{self._rows:>4}{''.join(texts)}{iteration.seconds:>8.2f}s{nodes}")
        if self._has_header:  # a local solve may come before the problem's class is known
            self._flush()

    def close(self, *sentences: str) -> None:
        self._waiting += sentences
        self._flush()

    def _flush(self) -> None:
        while self._waiting:
            self.write(self._waiting.pop(0))

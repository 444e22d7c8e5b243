"""What our two solvers share."""

import datetime
import time
from typing import Any

from pyomo.contrib.solver.common.base import SolverBase
from pyomo.contrib.solver.common.results import Results
from pyomo.core.staleflag import StaleFlagManager

from ..subsolvers.process import exclusively
from .config import for_one_call, require_known
from .solution import deliver


class Solver(SolverBase):
    def __init__(self, **kwds: Any) -> None:
        require_known(self.CONFIG, {k: v for k, v in kwds.items() if k != "name"})
        super().__init__(**kwds)

    def solve(self, model: Any, **kwds: Any) -> Results:
        config = for_one_call(self.config, kwds)
        results = self._timed_run(model, config)
        return deliver(model, results, config, results.extra_info.message)

    def _run(self, model: Any, config: Any) -> Results:
        """Solve without loading anything. `extra_info.message` says how it ended."""
        raise NotImplementedError

    @exclusively()  # Pyomo is not thread-safe, and its solvers redirect the output of the process
    def _timed_run(self, model: Any, config: Any) -> Results:
        started, clock = datetime.datetime.now(datetime.timezone.utc), time.perf_counter()
        StaleFlagManager.mark_all_as_stale()
        results = self._run(model, config)
        results.solver_name, results.solver_version = self.name, self.version()
        # Streams, callbacks and solver objects would keep the results from being pickled.
        plain = (str, int, float, type(None))
        kept = {k: v for k, v in config.items() if isinstance(v, plain) or k == "solver_options"}
        results.solver_config = self.CONFIG(value=kept)
        results.timing_info.start_timestamp = started
        results.timing_info.wall_time = time.perf_counter() - clock
        return results

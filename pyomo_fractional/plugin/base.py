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
        return deliver(model, results, config, config.load_solutions)

    def _run(self, model: Any, config: Any) -> Results:
        """Solve without loading anything. `extra_info.message` says how it ended."""
        raise NotImplementedError

    @exclusively()  # Pyomo is not thread-safe, and its solvers redirect the output of the process
    def _timed_run(self, model: Any, config: Any) -> Results:
        started, clock = datetime.datetime.now(datetime.timezone.utc), time.perf_counter()
        StaleFlagManager.mark_all_as_stale()
        results = self._run(model, config)
        results.solver_name, results.solver_version = self.name, self.version()
        results.solver_config = _made_plain(config, self.CONFIG)
        results.timing_info.start_timestamp = started
        results.timing_info.wall_time = time.perf_counter() - clock
        return results


def _made_plain(config: Any, defaults: Any) -> Any:
    """One call's own copy. Streams, callbacks and solver objects could not be pickled."""
    for name, value in list(config.items()):
        if not (isinstance(value, str | int | float | None) or name == "solver_options"):
            config[name] = defaults[name]
    return config

import os
import shutil

import pytest
from hypothesis import HealthCheck, settings

from tests.executables import NAMES, folder, hide

hide()  # before Pyomo is imported, since it remembers where it has found a program

# HYPOTHESIS_EXAMPLES=5000 gives the long run.
settings.register_profile(
    "seeded",
    max_examples=int(os.environ.get("HYPOTHESIS_EXAMPLES", 120)),
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
os.environ["MPLBACKEND"] = "Agg"


@pytest.fixture(autouse=True)
def no_bound_is_withdrawn(request):
    """To catch a false bound is luck, and the fault that has made it is still there."""
    from tests.withdrawals import withdrawals

    with withdrawals() as found:
        yield
    assert not found or request.node.get_closest_marker("injects_a_fault"), found


@pytest.fixture
def executables():
    """Puts the executables of Ipopt, Bonmin and SCIP on PATH. Call it with those a test needs."""
    from pyomo.common.fileutils import Executable

    from tests.support import lack

    def need(*names):
        for name in names:
            if not shutil.which(name):
                lack(f"the executable {name}", "executables")

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", str(folder()), prepend=os.pathsep)
        for name in NAMES:
            Executable(name).rehash()
        yield need
    for name in NAMES:
        Executable(name).rehash()


@pytest.fixture
def highs_alone(monkeypatch):
    from tests import setups

    setups.highs_alone(monkeypatch)


@pytest.fixture
def no_box_tree(monkeypatch):
    from tests import setups

    setups.no_box_tree(monkeypatch)

import pytest

from pyomo_fractional.subsolvers import choice


@pytest.fixture
def highs_alone(monkeypatch):
    """As after the base install: no CasADi, no PySCIPOpt, and no solver's executable."""
    for name in choice._BUILT_IN.keys() - {"highs"}:
        monkeypatch.setitem(choice._BUILT_IN, name, lambda: None)
    monkeypatch.setattr(choice, "_from_factories", lambda name: None)

"""`ci/release` runs the tests on the oldest version that setup.cfg allows of each dependency."""

from configparser import ConfigParser

import pytest
from packaging.requirements import Requirement

from tests.support import ROOT


def declared():
    config = ConfigParser()
    config.read(ROOT / "setup.cfg")
    lines = config["options"]["install_requires"] + config["options.extras_require"]["all"]
    return {need.name: need.specifier for need in map(Requirement, lines.split())}


def test_each_dependency_has_a_floor_and_conda_has_the_same():
    conda = (ROOT / "environment.yml").read_text().replace("-base", "")
    for name, versions in declared().items():
        assert [limit.operator for limit in versions] == [">="], name
        assert name == "casadi" or f"- {name}{versions}\n" in conda  # that one comes through pip


@pytest.mark.parametrize(
    "name, version",
    [
        ("highspy", "1.12.0"),  # it has no changeRowsBounds
        ("threadpoolctl", "2.2.0"),  # it has no ThreadpoolController
        ("scipy", "1.12.0"),
        ("scipy", "1.14.1"),  # from 1.12 to this one, its nnls is too inexact for the cones
    ],
)
def test_versions_that_are_known_to_fail_are_not_allowed(name, version):
    assert version not in declared()[name]

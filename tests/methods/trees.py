"""What the tests of the two trees share: ways to stop a search in its middle."""

import itertools

import pytest

from pyomo_fractional.methods.common.tree import Tree
from pyomo_fractional.subsolvers.session import Session
from tests.support import solve

on_highs_alone = pytest.mark.usefixtures("highs_alone")


def _at_node(monkeypatch, count, action):
    """Act inside a node's expansion, when it is no longer open and has no children yet."""
    begin, counter = Tree.__init__, itertools.count()  # the first is the node of the whole region

    def watched(tree, roots, expand, *others):
        def acting(*node):
            if next(counter) == count:
                action()
            return expand(*node)

        begin(tree, roots, acting, *others)

    monkeypatch.setattr(Tree, "__init__", watched)


def by_the_clock(model, monkeypatch, node):
    _at_node(monkeypatch, node, lambda: monkeypatch.setattr(Session, "seconds", 1001.0))
    return solve(model, time_limit=1000), "maxTimeLimit"


def by_ctrl_c(model, monkeypatch, node):
    def press():
        raise KeyboardInterrupt

    _at_node(monkeypatch, node, press)
    return solve(model), "resourceInterrupt"


def by_the_callback(model, monkeypatch, node):
    """With a record at every node, as a slow search has them."""
    monkeypatch.setattr("pyomo_fractional.search.progress._BETWEEN_RECORDS", -1.0)
    return solve(model, callback=lambda record: record.nodes >= node), "resourceInterrupt"


STOPS = [by_the_clock, by_ctrl_c, by_the_callback]

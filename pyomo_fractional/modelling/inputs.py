"""A model's inputs: its mutable Params and its fixed variables."""

from typing import Any

from pyomo.core.base.param import ParamData
from pyomo.core.base.var import VarData


def is_input(node: Any) -> bool:
    if isinstance(node, ParamData):
        return bool(node.parent_component().mutable)
    return isinstance(node, VarData) and bool(node.fixed)

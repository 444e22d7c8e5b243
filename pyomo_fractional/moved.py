"""A pickle names each class by its module. These are the names that earlier releases wrote."""

import sys
from importlib import import_module

_MOVED = {
    "methods.active_set": "methods.ritter.active_set",
    "methods.outcome": "records",
    "methods.progress": "records",
    "reductions.choices": "reductions.rows.choices",
    "reductions.elimination": "reductions.rows.elimination",
    "reductions.units": "reductions.scaling.units",
    "sweeps": "tools.sweeps",
    "value_functions": "tools.value_functions",
}


def register_old_names() -> None:
    for old, new in _MOVED.items():
        sys.modules[f"{__package__}.{old}"] = import_module(f"{__package__}.{new}")

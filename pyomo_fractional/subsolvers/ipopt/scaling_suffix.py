"""A `scaling_factor` suffix describes the user's model, and not our subproblems."""

import logging
import weakref
from typing import Any

from pyomo.core import Suffix

logger = logging.getLogger(__name__)


class ScalingNotice:
    """Says once for each model that the suffix is neglected."""

    def __init__(self) -> None:
        self._told: weakref.WeakSet[Any] = weakref.WeakSet()

    def give(self, model: Any) -> None:
        if model not in self._told and any(
            suffix.local_name == "scaling_factor" and suffix.export_enabled() and len(suffix)
            for suffix in model.component_objects(Suffix, active=True)
        ):
            self._told.add(model)
            logger.warning(
                "The suffix 'scaling_factor' is not applied in full. The embedded Ipopt never "
                "reads it, and an executable gets at most the entries of the variables and "
                "constraints that are passed on as you wrote them. To apply all of it, solve "
                "the model that the transformation 'core.scale_model' makes."
            )

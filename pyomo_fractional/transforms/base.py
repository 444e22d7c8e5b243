"""What the transformations share: validating first, and reversing."""

from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np
from pyomo.core import Block, Expression, Objective, ReverseTransformationToken, Transformation

from ..algebra.functions import Function
from ..errors import UnsupportedModelError
from ..modelling.model_reader import Reading, active_components, read_model, require_objective
from ..modelling.rereading import Rereader, same_objects
from ..reductions.formulation import Formulation, Purpose, formulate
from ..reductions.questions import answered
from ..reductions.rows.elimination import Computed
from ..subsolvers.highs.answers import LinearAnswers
from .attachment import BLOCK_NAME, Attachment


@dataclass
class Record:
    """Kept on the block, so that it is cloned and pickled with the model."""

    attachment: Attachment
    # Expressions for the user's variables that the transformed model no longer holds.
    values: list[tuple[Any, Any]] = field(default_factory=list)
    contents: list[Any] = field(default_factory=list)  # of the block, when it was built


class FractionalTransformation(Transformation):
    purpose = Purpose(for_solver=False)

    def _build(self, formulation: Formulation) -> Record:
        raise NotImplementedError

    def _apply_to(self, model: Any, reverse: Any = None, **unknown: Any) -> Any:
        if unknown:
            raise ValueError(f"Unknown option '{next(iter(unknown))}'. The only one is 'reverse'.")
        if reverse is not None:
            return self._reverse(model, reverse)
        components = active_components(model)
        if hasattr(model, BLOCK_NAME):
            raise UnsupportedModelError(
                f"'{model.name}' already has a component named '{BLOCK_NAME}'. "
                "Reverse the earlier transformation, or rename the component."
            )
        require_objective(model, components)
        reading = read_model(model, components, live=True)
        record = self._build(answered(formulate(reading, self.purpose), LinearAnswers()))
        record.attachment.block.record = record
        record.attachment.attach(model)
        record.contents = _contents(record.attachment.block)
        return ReverseTransformationToken(type(self), model, None, {"record": record})

    def _reverse(self, model: Any, token: Any) -> None:
        if not isinstance(token, ReverseTransformationToken):
            raise ValueError(f"reverse= takes the token that apply_to returned, not {token!r}.")
        token.check_token_valid(type(self), model, None)
        record = token.reverse_dict["record"]
        if record.attachment.block.parent_block() is not model:
            raise ValueError(f"This transformation of '{model.name}' has been reversed already.")
        self._restore_values(record)
        record.attachment.detach()

    def _restore_values(self, record: Record) -> None:
        for variable, expression in record.values:
            try:
                number = expression(exception=False) if callable(expression) else expression
            except (ArithmeticError, ValueError, TypeError):
                continue
            if number is not None and np.isfinite(number):
                variable.set_value(number, skip_validation=True)


def computed_columns(formulation: Formulation) -> dict[int, Function]:
    """The eliminated variables, in the order in which they can be computed."""
    steps = (step for step in reversed(formulation.form.steps) if isinstance(step, Computed))
    return {column: value for step in steps for column, value in step.values.items()}


def read_original(model: Any, rereader: Rereader | None = None) -> Reading:
    """Read a model as it was before any transformation of ours."""
    if rereader and (reading := rereader.read_again()):
        return reading
    active = components = active_components(model)
    blocks = [block for block in model.component_objects(Block, active=True) if _is_ours(block)]
    for block in blocks:
        components = _before(block, components)
    require_objective(model, components)
    reading = (rereader or Rereader()).read(model, components, active)
    for block, variable in product(blocks, reading.origin.variables):
        if variable.parent_block() is block:
            raise _edited(block, f"has a variable, '{variable.name}', that other rows use")
    return reading


def _is_ours(block: Any) -> bool:
    return isinstance(getattr(block, "record", None), Record) and block.objective.active


def _before(block: Any, components: list[Any]) -> list[Any]:
    """The components, with those of our block exchanged for the ones that it replaces."""
    if not same_objects(_contents(block), block.record.contents):
        raise _edited(block, "was changed after the transformation")
    ours = {id(item) for item in active_components(block)}
    others = [component for component in components if id(component) not in ours]
    restored = [*block.record.attachment.replaced, *others]
    return sorted(restored, key=lambda component: component.ctype is not Objective)


def _contents(block: Any) -> list[Any]:
    """Objects that are all still the same ones unless the block has been edited."""
    parts = [*active_components(block), *block.component_data_objects(Expression)]
    return [*(part.expr for part in parts), block.objective.sense]


def _edited(block: Any, cause: str) -> UnsupportedModelError:
    return UnsupportedModelError(
        f"The block '{block.name}' {cause}. This solver works from the original ratio, and would "
        "miss that. Make the change in the model itself, outside that block."
    )

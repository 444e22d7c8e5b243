"""Set aside a figure that a row merely reports, such as a load factor, and compute it later."""

from collections.abc import Sequence

from ...algebra.functions import Function
from ...algebra.program import Row
from ..domains import Domain, domain_of
from ..form import Form
from ..questions import Asking
from .elimination import NotEquivalent, eliminated, own_rows, rows_holding, solved_for


def reduce(form: Form) -> Asking[Form]:
    program, uses = form.program, _figures(form)
    values: dict[int, Function] = {}
    spent: dict[int, Row] = {}
    domains = []
    for column in uses:
        if (row := _reporting_row(column, uses)) is None or id(row) in spent:
            continue
        try:
            _, value = yield from solved_for(program, column, row, [row])
        except NotEquivalent:
            continue
        if (domain := domain_of(value, program, row)) is not None:
            values[column], spent[id(row)] = value, row
            domains.append(domain)
    if not values:
        return form
    return eliminated(Domain.of_all(domains).imposed_on(form), values, spent.values())


def _figures(form: Form) -> dict[int, list[Row]]:
    """The variables that may be figures, each with the rows that hold it."""
    program = form.program
    curved = {j for row in _equations(program.curved_rows) for j in row.function.columns}
    if not curved:
        return {}
    # A linear row may only restate such a figure, as a percentage does.
    linear = (row.function.linear for row in _equations(program.linear_rows))
    figures = curved.union(*(columns for columns in linear if not curved.isdisjoint(columns)))
    figures -= form.objective.columns.union(*(guard.function.columns for guard in form.guards))
    return rows_holding(program, {j for j in figures if not program.integer[j]})


def _equations(rows: Sequence[Row]) -> list[Row]:
    return [row for row in rows if row.lower == row.upper]


def _reporting_row(column: int, uses: dict[int, list[Row]]) -> Row | None:
    own = own_rows(uses[column])
    if len(own) != 1 or (row := own[0]).lower != row.upper:
        return None
    return row if not row.function.is_affine or _restates(row, column, uses) else None


def _restates(row: Row, column: int, uses: dict[int, list[Row]]) -> bool:
    """Whether a linear row is all that keeps another figure from being set aside."""
    others = (uses.get(j, []) for j in row.function.linear if j != column)
    return any(len(rows) == 2 and any(not r.function.is_affine for r in rows) for rows in others)

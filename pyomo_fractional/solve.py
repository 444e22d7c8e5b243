"""One solve: read, reduce, search, conclude. The model is left as it was."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .methods.common.protocol import Options
from .modelling.model_reader import Reading
from .modelling.rereading import Rereader
from .outcome import Outcome, concluded, unread
from .proof.evidence import Stop
from .proof.ledger import Ledger
from .proof.neighbours import try_neighbours
from .proof.openings import open_with
from .reductions.formulation import Formulation, Purpose, formulate
from .reductions.questions import answered
from .search import driver, selection, starts
from .search.answers import Answers
from .search.contest import Contest
from .search.memory import Memory
from .search.progress import Progress
from .search.rivals import rivals_for
from .subsolvers.protocol import Status
from .subsolvers.session import Halt, Session
from .transforms.base import read_original

_STOPS = {
    Status.TIME_LIMIT: Stop.TIME_LIMIT,
    Status.OWN_LIMIT: Stop.ITERATION_LIMIT,
    Status.INTERRUPTED: Stop.INTERRUPTED,
    Status.FAILED: Stop.FAILURE,
}


def optimise(
    model: Any, session: Session, options: Options, rereader: Rereader, memory: Memory
) -> Outcome:
    """`rereader` and `memory` come from earlier solves."""
    try:
        reading = read_original(model, rereader)
    except KeyboardInterrupt:
        return unread(options)
    return optimise_reading(reading, session, options, memory)


def optimise_reading(
    reading: Reading, session: Session, options: Options, memory: Memory
) -> Outcome:
    """The tools give it readings with other rows or another objective than the model's."""
    ledger = Ledger(reading, options.gap)
    progress, formulation = Progress(session, ledger, options), None
    contest, regions = Contest(progress, rivals_for), []
    with _until_stopped(progress):
        open_with(ledger)
        if starts.is_flowsheet(reading.program) and not ledger.is_closed:
            starts.solve_as_written(progress)
        for formulation in _formulations(progress):
            regions = driver.cover(formulation, progress, contest, memory)
            driver.settle_all(regions)
        driver.finish(regions, contest)
    try_neighbours(ledger)
    return concluded(progress, formulation)


def _formulations(progress: Progress) -> Iterator[Formulation]:
    """The reduced model. Bounds that seldom bind, and would do harm, are deferred at first."""
    ledger, session = progress.ledger, progress.session
    for defer in (True, False):
        if ledger.is_closed or ledger.stop:
            return
        purpose = Purpose(sums=progress.options.method in selection.TAKE_SUMS, defer=defer)
        # Reductions ask for the signs of denominators, and Answers finds them out with subsolves.
        formulation = answered(formulate(ledger.reading, purpose), Answers(progress))
        ledger.usual = formulation.usual_size
        if not formulation.is_relaxation:
            yield formulation
            return
        if all(selection.has_structure(session, problem) for problem in formulation.problems):
            yield formulation


@contextmanager
def _until_stopped(progress: Progress) -> Iterator[None]:
    """A limit, a failure or Ctrl-C ends the search, and what it has found stands."""
    try:
        yield
    except Halt as halt:
        progress.ledger.stop = _STOPS[halt.status], str(halt)
    except KeyboardInterrupt:
        progress.ledger.stop = Stop.INTERRUPTED, "Ctrl-C"
    finally:
        progress.session.close()

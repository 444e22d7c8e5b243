"""One solve: read, reduce, search, conclude. The model is left as it was."""

from typing import Any

from .errors import UnsupportedModelError
from .methods import local
from .methods.answers import Answers
from .methods.memory import Memory
from .methods.progress import Options, Progress
from .methods.regions import search_regions
from .methods.table import is_convex, takes_sums
from .modelling.model_reader import Reading
from .modelling.rereading import Rereader
from .outcome import Outcome, concluded, unread
from .proof.evidence import Stop
from .proof.ledger import Ledger
from .proof.openings import open_with
from .reductions.formulation import Formulation, Purpose, formulate
from .reductions.questions import answered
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
    ledger = Ledger(reading, options.gap)
    progress, formulation = Progress(session, ledger, options), None
    try:
        open_with(ledger)
        if local.is_flowsheet(reading.program) and not ledger.is_closed:
            local.solve_as_written(progress)
            session.seconds_left()  # the reductions are not worth waiting for after a stop
        # Bounds that seldom bind, and would do harm, are left out at first.
        for defer in (True, False):
            if ledger.is_closed or ledger.stop or (formulation and not formulation.is_relaxation):
                break
            formulation = _reduced(reading, progress, defer)
            ledger.usual = formulation.usual_size
            if formulation.is_relaxation and not is_convex(progress, formulation):
                continue
            search_regions(progress, formulation, memory)
    except Halt as halt:
        ledger.stop = _STOPS[halt.status], str(halt)
    except KeyboardInterrupt:
        ledger.stop = Stop.INTERRUPTED, "Ctrl-C"
    except UnsupportedModelError as error:
        if formulation and (obstacle := formulation.obstacle):
            raise UnsupportedModelError(
                f"{error} The model was taken as written, because {obstacle}."
            ) from error
        raise
    finally:
        session.close()
    return concluded(progress, formulation)


def _reduced(reading: Reading, progress: Progress, defer: bool) -> Formulation:
    purpose = Purpose(sums=takes_sums(progress.options.method), defer=defer)
    return answered(formulate(reading, purpose), Answers(progress))

"""Notice each bound that a solve has had to take back."""

import logging
from contextlib import contextmanager


@contextmanager
def withdrawals():
    """Gives a list, which gets a sentence for each."""
    logger, found = logging.getLogger("pyomo_fractional.proof.ledger"), []
    level = logger.level

    def note(record):
        found.append(record.getMessage())
        return True

    logger.setLevel(logging.DEBUG)
    logger.addFilter(note)
    try:
        yield found
    finally:
        logger.removeFilter(note)
        logger.setLevel(level)

"""What Pyomo's interfaces to executables leave undone: their own words, and files of options."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ...errors import OptionError

_LAST_LINES = 2
_UNKNOWN = r'(?:Unknown keyword|Read Option:) "([^"]+)"'  # on the command line, or in Ipopt's file


def own_words(message: object, log: object) -> str:
    """The message in the solution file, where Pyomo escapes colons, or else the log's end."""
    if isinstance(message, str) and message and "did not generate a SOL file" not in message:
        words = message.replace("\\x3a", ":")
    else:
        lines = [line for line in log.splitlines() if line.strip()] if isinstance(log, str) else []
        words = "; ".join(lines[-_LAST_LINES:])
    return " ".join(words.split()).rstrip(".")[:300]


def check_keywords(name: str, log: object, options: Mapping[str, Any]) -> None:
    """An AMPL solver quits at the first option that it does not know."""
    for keyword in re.findall(_UNKNOWN, str(log)):
        if keyword in options:
            raise OptionError(f"{name} has no option '{keyword}'. Check solver_options.")


@contextmanager
def run_beside(solver: Any, name: str) -> Iterator[None]:
    """Run in the folder of our file of options, unless the user's folder has one of that name."""
    if Path(name).exists():
        yield
        return
    original = solver.create_command_line

    def create_command_line(*arguments: Any) -> Any:
        command = original(*arguments)
        command.cwd = str(Path(__file__).parent)
        return command

    solver.create_command_line = create_command_line
    try:
        yield
    finally:
        del solver.create_command_line

"""Each test chooses whether it has the executables of Ipopt, Bonmin and SCIP.

They are hidden by default, so that `solver="ipopt"` is the same solver on every machine. The
fixture `executables` puts them back.
"""

import atexit
import os
import shutil
import tempfile
from pathlib import Path

NAMES = ("ipopt", "bonmin", "scip")
_FOLDER = "FRACTIONAL_TEST_EXECUTABLES"  # in the environment, for the workers of pytest-xdist


def folder():
    """It holds those that are installed, and nothing else."""
    return Path(os.environ[_FOLDER])


def hide():
    """Replace each folder on PATH that has one with a folder of links to its other programs."""
    if _FOLDER in os.environ:
        return
    root = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, root)
    found = [Path(path).absolute() for path in map(shutil.which, NAMES) if path]
    os.environ[_FOLDER] = _linked(root / "executables", found)
    path = os.get_exec_path()
    for place, entry in enumerate(path):
        if any(shutil.which(name, path=entry) for name in NAMES):
            others = [file for file in Path(entry).absolute().iterdir() if file.stem not in NAMES]
            path[place] = _linked(root / str(place), others)
    os.environ["PATH"] = os.pathsep.join(path)
    os.environ["IDAES_DATA"] = str(root)
    os.environ["OMP_NUM_THREADS"] = "1"  # on a busy machine, their threads wait for each other


def _linked(new, files):
    new.mkdir()
    for file in files:
        (new / file.name).symlink_to(file)
    return str(new)

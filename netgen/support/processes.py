"""Start Python on one of our own modules."""

import os
import sys
from pathlib import Path

PYTHON = (sys.executable, "-P")


def own_environment() -> dict[str, str]:
    """With our packages ahead of any others of the same names on PYTHONPATH."""
    paths = [str(Path(__file__).parents[2]), *filter(None, [os.environ.get("PYTHONPATH")])]
    return os.environ | {"PYTHONPATH": os.pathsep.join(paths)}

"""Make `sim` and `netgen` mean ours, although the user's folder or PYTHONPATH may have others of those names."""

import sys
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path


class _Beside:
    """Finds the packages that were installed beside this one."""

    @staticmethod
    def find_spec(name: str, *_: object) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [str(Path(__file__).parents[1])]) if name in ("sim", "netgen") else None


def put_first() -> None:
    if _Beside not in sys.meta_path:
        sys.meta_path.insert(0, _Beside)

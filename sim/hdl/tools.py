"""Finding the system tools, with the command that installs each."""

from shutil import which

from netgen.errors import InputError

_PACKAGES = {"vvp": "iverilog", "g++": "g++", "make": "make"}


def require_tool(name: str) -> str:
    path = which(name)
    if path is None:
        raise InputError(
            f"{name} is not on the PATH; install it with `sudo apt-get install {_PACKAGES.get(name, name)}`"
        )
    return path

"""Read a design in a process of its own, with a cap on its time and memory.

A few lines of Verilog can elaborate without end, and the parsers are compiled code that may crash on a damaged
file. Neither must take the caller down, and imports on several threads must not share a parser.
"""

import contextlib
import dataclasses
import gc
import json
import os
import subprocess
import sys
import threading
import warnings
from typing import Any

from netgen.circuit.loading import from_bytes
from netgen.circuit.netlist import Circuit, circuit_bytes
from netgen.formats.netlists.formats import read_design
from netgen.formats.netlists.request import Request
from netgen.support import limits
from netgen.support.errors import InputError, InputWarning
from netgen.support.files import guarding_inputs, note_input
from netgen.support.processes import PYTHON, own_environment

_STACK_BYTES = 1 << 28
_DEEPEST = 50_000


def read_capped(request: Request, kind: str, texts: dict[str, str], libraries: dict[str, str]) -> Circuit:
    size = sum(map(len, (*texts.values(), *libraries.values())))
    seconds = limits.IMPORT_SECONDS + limits.IMPORT_SECONDS_A_MEGABYTE * size // 10**6
    memory = limits.IMPORT_BYTES + limits.IMPORT_BYTES_A_BYTE * size
    job = {"request": dataclasses.asdict(request), "kind": kind, "texts": texts, "libraries": libraries}
    environment = own_environment() | {"OPENBLAS_NUM_THREADS": "1"}
    command = [*PYTHON, "-c", f"from {__name__} import serve; serve({seconds}, {memory})"]
    try:
        done = subprocess.run(
            command,
            input=json.dumps(job).encode(),
            capture_output=True,
            env=environment,
            timeout=10 * seconds,
            check=False,
        )
    except subprocess.TimeoutExpired:
        done = subprocess.CompletedProcess(command, 1, b"", b"")
    head, _, content = done.stdout.partition(b"\n")
    if done.returncode or not head:
        last = done.stderr.decode(errors="replace").strip().rpartition("\n")[2][:160]
        raise InputError(
            f"{request.where}: could not be read within the limits of {seconds:,} s and {memory >> 20:,} MiB"
            f"{f' ({last})' if last else ''}; look for a loop or a size that runs away, or import a part with --top"
        )
    report = json.loads(head)
    for path in report["inputs"]:
        note_input(path)
    for message in report["warnings"]:
        warnings.warn(message, InputWarning, stacklevel=3)
    if "error" in report:
        raise InputError(report["error"])
    return from_bytes(content, request.where)


def _answer(job: dict[str, Any]) -> None:
    request, report, content = Request(**job["request"]), dict[str, Any](), b""
    with warnings.catch_warnings(record=True) as caught, guarding_inputs() as report["inputs"]:
        warnings.simplefilter("always", InputWarning)
        try:
            content = circuit_bytes(read_design(request, job["kind"], job["texts"], job["libraries"]))
        except InputError as error:
            report["error"] = str(error)
        except RecursionError:
            report["error"] = f"{request.where}: an expression is nested too deeply; split it"
    report["warnings"] = list(dict.fromkeys(str(x.message) for x in caught if x.category is InputWarning))[:10]
    sys.stdout.buffer.write(json.dumps(report).encode() + b"\n" + content)
    sys.stdout.flush()
    os._exit(0)  # freeing millions of objects one by one would take seconds


def serve(seconds: int, memory: int) -> None:
    """The other process's main program."""
    with contextlib.suppress(ImportError):  # on Windows there is only the caller's time-out
        import resource

        for limit, value in ((resource.RLIMIT_CPU, seconds), (resource.RLIMIT_DATA, memory), (resource.RLIMIT_CORE, 0)):
            with contextlib.suppress(ValueError, OSError):  # it is lower already
                resource.setrlimit(limit, (value, value))
    gc.disable()
    sys.setrecursionlimit(_DEEPEST)
    threading.stack_size(_STACK_BYTES)
    reader = threading.Thread(target=_answer, args=[json.loads(sys.stdin.buffer.read())])
    reader.start()
    reader.join()
    sys.exit(1)

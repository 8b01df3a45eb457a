"""Size limits. Each is checked before the memory for it is allocated; docs/limits.md lists them."""

from netgen.support.errors import InputError

FILE_BYTES = 1 << 29
ARRAY_BYTES = 1 << 31
MATRIX_SIDE = 1 << 20
MATRIX_ENTRIES = 1 << 30
CODE_SIDE = 1 << 17
CODE_EDGES = 1 << 24
ROM_BITS = 1 << 31
BLOCK_PINS = 1 << 26
FAN_IN = 1 << 12
UNITS = 1 << 17
STAGES = 1 << 21
IMPORTED_NETS = 1 << 22
GENERATE_STEPS = 1 << 20
LOOP_ITERATIONS = 1 << 17
IMPORT_SECONDS, IMPORT_SECONDS_A_MEGABYTE = 45, 10
IMPORT_BYTES, IMPORT_BYTES_A_BYTE = 1 << 31, 100
GRAPH_NODES = 1 << 21
LISTED_SITES = 1 << 25
NETLIST_NETS = 1 << 23
TRIAL_BITS = 1 << 25
STIMULUS_BITS = 1 << 30
INJECTIONS = 10**13
SAMPLE = 1 << 26
POINTS = 100_000
TOLERATE = 8
REGIONS = 1 << 13
HARDENED_ROM_BITS = 1 << 26
HARDENED_ROM_WIDTH = 1 << 19
STREAM_STATES = 1 << 10
STREAM_WIDTH = 1 << 12
XOR_TERMS = 1 << 23


def require(what: str, size: int, limit: int, remedy: str = "see docs/limits.md") -> None:
    if size > limit:
        raise InputError(f"{what} is {size:,}, over the limit of {limit:,}; {remedy}")


def require_matrix(where: str, rows: int, columns: int) -> None:
    if rows < 1 or columns < 1:
        raise InputError(f"{where}: the matrix is {rows}x{columns}; it needs a row and a column at least")
    remedy = "split the matrix into several circuits"
    require(f"{where}: the longer side of the matrix", max(rows, columns), MATRIX_SIDE, remedy)
    require(f"{where}: the number of matrix entries", rows * columns, MATRIX_ENTRIES, remedy)


def require_code(where: str, checks: int, length: int, edges: int = 0) -> None:
    if checks < 1 or length < 1:
        raise InputError(f"{where}: the code has {length} bits and {checks} checks; it needs one of each")
    remedy = "use a shorter code, which is repeated side by side as the outputs need"
    require(f"{where}: the longer side of the parity-check matrix", max(checks, length), CODE_SIDE, remedy)
    require(f"{where}: the number of edges", edges, CODE_EDGES, remedy)

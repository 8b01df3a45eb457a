"""Machine code for each shape of gate that a circuit uses, made on demand from the table of kinds.

A loop is `void f(memory, twin, rows, count, constants)`. Each of its `count` rows of uint32 holds byte offsets
into memory: the output's, then each pin's. A paired loop does the same to `twin` too, for one reading of the rows.
LLVM lowers the 512-bit words to whatever the CPU has.
"""

import threading
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import llvmlite.binding as llvm
from llvmlite import ir
from numba import config
from numba.core.codegen import get_host_cpu_features

from netgen.circuit.kinds import KINDS
from sim.engine.words import I32, I64, LIMBS, WORD, WORD_BYTES, broadcast

_BYTE = ir.IntType(8)
# Loops that are not gates. SPREAD makes a word from each constant bit. SUMS fills a table with every
# XOR of its pins.
SPREAD, SUMS = "spread", "sums"


@dataclass(frozen=True)
class Shape:
    """An XOR with `lookups` also adds that many table entries, each chosen by one constant byte.

    The tables' offsets come after the last row. A LUT's truth table takes two more columns of its row, unless the
    loop is made for one `table`.
    """

    kind: str
    pins: int
    threshold: int = 0
    lookups: int = 0
    paired: bool = False
    table: int | None = None

    @property
    def columns(self) -> int:
        return 1 + self.pins + 2 * (self.kind == "lut" and self.table is None)


@dataclass(frozen=True)
class _Signal:
    builder: Any
    value: Any

    def __and__(self, other: "_Signal") -> "_Signal":
        return _Signal(self.builder, self.builder.and_(self.value, other.value))

    def __or__(self, other: "_Signal") -> "_Signal":
        return _Signal(self.builder, self.builder.or_(self.value, other.value))

    def __xor__(self, other: "_Signal") -> "_Signal":
        return _Signal(self.builder, self.builder.xor(self.value, other.value))

    def __invert__(self) -> "_Signal":
        return _Signal(self.builder, self.builder.xor(self.value, ir.Constant(WORD, [-1] * LIMBS)))


class _LoopWriter:
    def __init__(self, module: Any, name: str, shape: Shape) -> None:
        arguments = [_BYTE.as_pointer(), _BYTE.as_pointer(), I32.as_pointer(), I64, _BYTE.as_pointer()]
        self.function = ir.Function(module, ir.FunctionType(ir.VoidType(), arguments), name)
        memory, twin, self.rows, self.count, self.constants = self.function.args
        self.memories = [memory, twin] if shape.paired else [memory]
        self.builder, self.shape = ir.IRBuilder(self.function.append_basic_block()), shape

    def number(self, array: Any, index: Any, plus: int = 0) -> Any:
        place = self.builder.gep(self.builder.gep(array, [index]), [I64(plus)])
        return self.builder.zext(self.builder.load(place), I64)

    def place(self, memory: Any, offset: Any) -> Any:
        return self.builder.bitcast(self.builder.gep(memory, [offset]), WORD.as_pointer())

    def load(self, memory: Any, offset: Any) -> _Signal:
        return _Signal(self.builder, self.builder.load(self.place(memory, offset), align=WORD_BYTES))

    def spread(self, number: Any, bit: Any) -> _Signal:
        builder = self.builder
        return _Signal(builder, broadcast(builder, builder.neg(builder.and_(builder.lshr(number, bit), I64(1)))))

    def constant(self, bit: int) -> _Signal:
        return _Signal(self.builder, ir.Constant(WORD, [-bit] * LIMBS))

    def gate(self, gate: Any, row: Any, tables: list[Any]) -> list[_Signal]:
        """The gate's output in each memory."""
        builder, shape = self.builder, self.shape
        if shape.kind == SPREAD:
            byte = self.number(self.constants, builder.lshr(gate, I64(3)))
            return [self.spread(byte, builder.and_(gate, I64(7)))] * len(self.memories)
        offsets = [self.number(self.rows, row, 1 + pin) for pin in range(shape.pins)]
        for which, table in enumerate(tables):
            entry = self.number(self.constants, builder.mul(gate, I64(len(tables))), which)
            offsets.append(builder.add(table, builder.mul(entry, I64(WORD_BYTES))))
        setting: Any = shape.threshold
        if not offsets:
            return [self.constant(0)] * len(self.memories)
        if shape.table is not None:
            setting = [self.constant(shape.table >> row & 1) for row in range(1 << shape.pins)]
        elif shape.kind == "lut":
            halves = [self.number(self.rows, row, 1 + shape.pins + half) for half in (0, 1)]
            setting = [self.spread(halves[i // 32], I64(i % 32)) for i in range(1 << shape.pins)]
        return [KINDS[shape.kind].logic([self.load(memory, x) for x in offsets], setting) for memory in self.memories]

    def write_gates(self) -> None:
        builder, columns = self.builder, I64(self.shape.columns)
        tables = [self.number(self.rows, builder.mul(self.count, columns), t) for t in range(self.shape.lookups)]
        entry, body, done = (
            builder.block,
            self.function.append_basic_block(),
            self.function.append_basic_block(),
        )
        builder.branch(body)
        builder.position_at_end(body)
        gate = builder.phi(I64)
        row = builder.mul(gate, columns)
        target = self.number(self.rows, row)
        for memory, output in zip(self.memories, self.gate(gate, row, tables), strict=True):
            builder.store(output.value, self.place(memory, target), align=WORD_BYTES)
        following = builder.add(gate, I64(1))
        gate.add_incoming(I64(0), entry)
        gate.add_incoming(following, body)
        builder.cbranch(builder.icmp_signed("<", following, self.count), body, done)
        builder.position_at_end(done)
        builder.ret_void()

    def write_sums(self) -> None:
        """Walk the table in Gray-code order, so that each entry is one XOR from the last."""
        builder = self.builder
        for memory in self.memories:
            table = self.place(memory, self.number(self.rows, I64(0)))
            pins = [self.load(memory, self.number(self.rows, I64(1 + pin))) for pin in range(self.shape.pins)]
            total = _Signal(builder, ir.Constant(WORD, None))
            for i in range(1 << len(pins)):
                if i:
                    total ^= pins[(i & -i).bit_length() - 1]
                builder.store(total.value, builder.gep(table, [I64(i ^ i >> 1)]), align=WORD_BYTES)
        builder.ret_void()


_lock = threading.Lock()
_addresses: dict[Shape, int] = {}
_engines: list[Any] = []  # machine code lives as long as its engine


def _target_machine() -> Any:
    """The CPU that numba compiles for, so that its settings hold for these loops too."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name = llvm.get_host_cpu_name() if config.CPU_NAME is None else config.CPU_NAME
    features = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(cpu=name, features=features, opt=2, jit=True)


def addresses(shapes: Iterable[Shape]) -> dict[Shape, int]:
    """Where the loop for each shape is. Those that are new to this process are compiled together."""
    with _lock:
        missing = [shape for shape in dict.fromkeys(shapes) if shape not in _addresses]
        if missing:
            module = ir.Module()
            module.triple = llvm.get_process_triple()
            for number, shape in enumerate(missing):
                writer = _LoopWriter(module, f"loop{number}", shape)
                writer.write_sums() if shape.kind == SUMS else writer.write_gates()
            machine = _target_machine()
            engine = llvm.create_mcjit_compiler(llvm.parse_assembly(str(module)), machine)
            engine.finalize_object()
            _engines.append(engine)
            _addresses.update({shape: engine.get_function_address(f"loop{i}") for i, shape in enumerate(missing)})
        return dict(_addresses)

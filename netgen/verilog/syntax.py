"""Small pieces of Verilog text."""

import re
import textwrap
from collections.abc import Iterable, Sequence

from netgen.circuit.ports import NamedPort
from netgen.support.errors import InputError, quoted

# IEEE 1800, which includes 1364: many tools read a .v file as SystemVerilog.
KEYWORDS = frozenset(
    """accept_on alias always always_comb always_ff always_latch and assert assign assume automatic before
    begin bind bins binsof bit break buf bufif0 bufif1 byte case casex casez cell chandle checker class
    clocking cmos config const constraint context continue cover covergroup coverpoint cross deassign default
    defparam design disable dist do edge else end endcase endchecker endclass endclocking endconfig
    endfunction endgenerate endgroup endinterface endmodule endpackage endprimitive endprogram endproperty
    endsequence endspecify endtable endtask enum event eventually expect export extends extern final
    first_match for force foreach forever fork forkjoin function generate genvar global highz0 highz1 if iff
    ifnone ignore_bins illegal_bins implements implies import incdir include initial inout input inside
    instance int integer interconnect interface intersect join join_any join_none large let liblist library
    local localparam logic longint macromodule matches medium modport module nand negedge nettype new
    nexttime nmos nor noshowcancelled not notif0 notif1 null or output package packed parameter pmos posedge
    primitive priority program property protected pull0 pull1 pulldown pullup pulsestyle_ondetect
    pulsestyle_onevent pure rand randc randcase randsequence rcmos real realtime ref reg reject_on release
    repeat restrict return rnmos rpmos rtran rtranif0 rtranif1 s_always s_eventually s_nexttime s_until
    s_until_with scalared sequence shortint shortreal showcancelled signed small soft solve specify specparam
    static string strong strong0 strong1 struct super supply0 supply1 sync_accept_on sync_reject_on table
    tagged task this throughout time timeprecision timeunit tran tranif0 tranif1 tri tri0 tri1 triand trior
    trireg type typedef union unique unique0 unsigned until until_with untyped use uwire var vectored virtual
    void wait wait_order wand weak weak0 weak1 while wildcard wire with within wor xnor xor""".split()  # noqa: SIM905
)
# Icarus's own keywords, and the classes and the package that Verilator declares.
RESERVED = KEYWORDS | {"bool", "wone", "wreal", "mailbox", "process", "randomize", "semaphore", "std", "TOP"}
_LITERAL_BITS = 256  # lexers limit the length of a number


def check_top(top: str) -> str:
    if not isinstance(top, str) or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", top) or top in RESERVED:
        raise InputError(
            f"{quoted(top)} cannot name a module; use a letter and then up to 63 letters, digits and "
            "underscores, and no word that Verilog or a simulator reserves"
        )
    return top


def plain(text: object) -> str:
    """A user's text with nothing left in it that could end a comment or start a directive."""
    return re.sub(r"[^A-Za-z0-9 .,:()+=/_-]", "?", str(text))[:200]


def escaped(name: str) -> str:
    is_simple = re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name) and name not in RESERVED
    return name if is_simple else f"\\{name} "


class Names:
    """Hands out plain identifiers that differ from each other and from those already `taken`."""

    def __init__(self, taken: Iterable[str]) -> None:
        self.taken = set(taken)

    def new(self, wanted: str) -> str:
        name = re.sub(r"[^A-Za-z0-9_]+", "_", wanted).strip("_")[:100]
        name = name if name[:1].isalpha() and not name.startswith(("at_least_", "tally_")) else f"n_{name}"
        while name in self.taken or name in RESERVED:
            name += f"_{len(self.taken)}"
        self.taken.add(name)
        return name


def port_identifiers(ports: Sequence[NamedPort]) -> list[str]:
    """Each port's own name, as far as an escaped identifier can spell it and no other port has it."""
    names: dict[str, None] = {}
    for port in ports:
        name = re.sub(r'[^!-~]|[`"\\]|/[/*]|\(\*', "_", port.name)
        while name in names:
            name += "_"
        names[name] = None
    return list(names)


def bits(width: int) -> str:
    return f"[{width - 1}:0]"


def join(parts: Sequence[str], indent: str = "      ") -> str:
    """A concatenation, given lowest part first."""
    if len(parts) == 1:
        return parts[0]
    text = ", ".join(reversed(parts))
    if len(text) > 200:
        lines = textwrap.wrap(text, 104, break_long_words=False, break_on_hyphens=False)
        text = "".join(f"\n{indent}{line}" for line in lines)
    return f"{{{text}}}"


def literal(value: int, width: int) -> str:
    sizes = [(low, min(_LITERAL_BITS, width - low)) for low in range(0, width, _LITERAL_BITS)]
    return join([f"{size}'h{value >> low & (1 << size) - 1:x}" for low, size in sizes])


def instance(module: str, name: str, connections: dict[str, str], *, tall: bool = False) -> str:
    pins = [f".{pin}({signal})" for pin, signal in connections.items()]
    listed = "\n      " + ",\n      ".join(pins) if tall else ", ".join(pins)
    return f"{module} {name} ({listed});"


def unused(signals: Sequence[str], name: str = "unused") -> list[str]:
    """Linters take a wire of this name as the statement that these signals are meant to have no reader."""
    return [f"wire {name} = &" + join([*signals, "1'b0"]) + ";"] if signals else []


def module(
    name: str,
    comment: str,
    ports: Iterable[str],
    body: Iterable[str],
    *,
    parameter: str = "",
    attributes: str = "",
) -> str:
    head = [f"// {line}".rstrip() for line in comment.split("\n")] + ([f"(* {attributes} *)"] if attributes else [])
    opening = f"module {name} " + (f"#(parameter {parameter}) " if parameter else "") + "("
    declared = ",\n".join(f"    {port}" for port in ports)
    lines = [f"  {line}" if line else "" for line in body]
    return "\n".join([*head, opening, declared, ");", *lines, "endmodule", ""])

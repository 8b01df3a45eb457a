"""The control logic, which turns the schedule into an enable for each stage and the two handshakes."""

from netgen.circuit.netlist import Circuit
from netgen.verilog.syntax import bits


def is_pipelined(circuit: Circuit) -> bool:
    """Whether a new vector can enter in every cycle: each unit is one stage that reads only the one before."""
    return circuit.sequential or all(
        len(unit.stages) == 1
        and unit.block.port_for("state") is None
        and (unit.stages.start == 0 or unit.block.port_for("input") is None)
        and all(circuit.units[link].stages.stop == unit.stages.start for link in unit.links)
        and circuit.beats == 1
        and circuit.supply is None
        for unit in circuit.units
    )


class Pipeline:
    """All stages move together, unless the result at the end is waiting for its reader."""

    init = "rst"

    def __init__(self, circuit: Circuit) -> None:
        self.stages = circuit.stages

    def enable(self, stages: range) -> str:
        return "advance && " + (f"valid[{stages.start - 1}]" if stages.start else "s_valid")

    def lines(self) -> list[str]:
        shifted = f"{{valid{bits(self.stages - 1)}, s_valid}}" if self.stages > 1 else "s_valid"
        return [
            f"reg {bits(self.stages)} valid;  // which stages hold a vector",
            "wire advance = !r_valid || r_ready;",
            "assign s_ready = advance && !rst;",
            f"assign r_valid = valid[{self.stages - 1}] && !rst;",
            "always @(posedge clk)",
            f"  if (rst) valid <= {self.stages}'d0;",
            f"  else if (advance) valid <= {shifted};",
        ]


class Counter:
    """One vector at a time. A stage that takes a beat waits for it; the others follow at once."""

    init = "restart"

    def __init__(self, circuit: Circuit) -> None:
        self.stages, self.beats = circuit.stages, circuit.beats
        self.width = max(1, (self.stages - 1).bit_length())

    def _during(self, stages: range) -> list[str]:
        after = [f"now >= {self.width}'d{stages.start}"] if stages.start else []
        return after + ([f"now < {self.width}'d{stages.stop}"] if stages.stop < self.stages else [])

    def enable(self, stages: range) -> str:
        return " && ".join(["step", *self._during(stages)])

    def lines(self) -> list[str]:
        width, wants_beat = self.width, self._during(range(self.beats))
        return [
            f"reg {bits(width)} now;  // the stage that runs next",
            "reg done;",
            f"wire last = now == {width}'d{self.stages - 1};",
            f"assign s_ready = {' && '.join(['!rst', '!done', *wants_beat])};",
            f"wire step = !done && {'(s_valid || !s_ready)' if wants_beat else 's_valid'};",
            "wire restart = rst || (done && r_ready);",
            "// Tables are read a cycle ahead, at this address.",
            f"wire {bits(width)} upcoming = rst || (step && last) ? {width}'d0 : step ? now + {width}'d1 : now;",
            "assign r_valid = done && !rst;",
            "always @(posedge clk) begin",
            "  now <= upcoming;",
            "  done <= !restart && (done || (step && last));",
            "end",
        ]

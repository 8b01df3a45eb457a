"""RANDOM_MODULES=5000 runs the full comparison."""

import os
from pathlib import Path

import numpy as np
import pytest
from icarus import icarus_outputs, our_outputs, random_stimulus
from random_verilog import Module

from netgen.formats.netlists.formats import read_design
from netgen.formats.netlists.request import Request

BATCH = 50


@pytest.mark.parametrize("first", range(0, int(os.environ.get("RANDOM_MODULES", "200")), BATCH))
def test_random_modules_equal_icarus(tool, first):
    texts = {f"m{seed}": str(Module(f"m{seed}", seed)) for seed in range(first, first + BATCH)}
    Path("all.v").write_text("".join(texts.values()))
    designs = []
    for top, text in texts.items():
        circuit = read_design(Request([top], top=top, clocks=["clk"]), "Verilog", {top: text}, {})
        designs.append((top, circuit, random_stimulus(circuit, 24)))
    seen = icarus_outputs(tool, ["all.v"], designs, ("-g2005", "-gstrict-expr-width"))
    pairs = zip(designs, seen, strict=True)
    assert [top for (top, *run), outputs in pairs if not np.array_equal(our_outputs(*run), outputs)] == []

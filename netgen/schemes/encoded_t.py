"""ENCODED-T: each leaf multiplies one row of A·G, and each node of a tree adds its children and decodes."""

import functools
import itertools

import numpy as np

from netgen.circuit.block import Block
from netgen.circuit.netlist import Circuit
from netgen.circuit.unit import Unit
from netgen.codes.code import Code
from netgen.parameters.options import Options
from netgen.parameters.tree_shape import tree_levels
from netgen.schemes.embedding import embed
from netgen.schemes.final_decoder import with_final_pipeline
from netgen.schemes.gallager_b import Edges, iterate_once
from netgen.schemes.votes import Rule
from netgen.support import limits
from netgen.support.bits import pack
from netgen.transforms.transform import Transform


def _leaf(edges: Edges, length: int, probe: str | None) -> Block:
    block = Block("leaf")
    (bit,), row = block.port("s", "input", 1), block.port("row", "rom", length)
    block.store(block.scale("product", bit, row[edges.bit]), probe=probe)
    return block


def _node(edges: Edges, options: Options, children: int, offset_bits: int) -> Block:
    """Compute and correct. The root of an affine map also adds the codeword of b, on one more pin."""
    if children == 1 and not offset_bits:
        block = Block("delay")
        block.store(block.port("child0", "link", len(edges.bit)))
        return block
    block = Block("root" if offset_bits else f"node_of{children}", max_fanin=options.max_fanin)
    rule = Rule(options.tie, options.threshold)
    terms = [block.port(f"child{child}", "link", len(edges.bit)) for child in range(children)]
    terms += [block.port("offset", "rom", offset_bits)[edges.bit]] if offset_bits else []
    coins = rule.coins(block, np.tile(edges.votes, (options.iterations, 1)))
    messages = block.probes["before decoding"] = block.xor("sum", np.column_stack(terms))
    for number in range(options.iterations):
        messages = iterate_once(block, str(number) * (options.iterations > 1), messages, edges, rule, coins[number])
    block.store(messages, probe="after decoding")
    return block


def encoded_t(transform: Transform, code: Code, options: Options) -> Circuit:
    limits.require("the number of leaves", transform.inputs, limits.UNITS // 4, "use encoded-f for so many inputs")
    embedding, is_affine = embed(transform, code), bool(transform.offset.any())
    edges = Edges(embedding.parity_checks)
    levels = tree_levels(transform.inputs, options.branch) or [[1]] * is_affine
    node = functools.cache(functools.partial(_node, edges, options))

    leaf = _leaf(edges, embedding.length, None if levels else "after the leaf")
    units = [Unit(f"leaf{i}", leaf, range(1), (), i, pack(row[None])) for i, row in enumerate(embedding.rows)]
    below = itertools.count()
    for stage, level in enumerate(levels, 1):
        rom = pack(embedding.start[None]) if is_affine and stage == len(levels) else None
        for place, children in enumerate(level):
            block, links = (
                node(children, embedding.length * (rom is not None)),
                tuple(itertools.islice(below, children)),
            )
            units.append(Unit(f"node{stage}_{place}", block, range(stage, stage + 1), links, rom=rom))
    circuit = Circuit(tuple(units), transform.inputs, transform.inputs, embedding.output_bits, transform)
    return with_final_pipeline(circuit, code, embedding, options) if options.final_decoder else circuit

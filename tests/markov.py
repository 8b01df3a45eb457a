"""The exact chance of failure of a small ENCODED-F or -V circuit, from a Markov chain over its error pattern.

It knows only the parity checks. No step subtracts, so the smallest probabilities keep their digits. Stages with
over 4 wrong checks, or with several among 8 wrong bits and checks, are left out: under 1e-3 of the result here.
"""

import functools

import numpy as np
import scipy.sparse


def odd(*rates):
    total = 0.0
    for rate in rates:
        total = total * (1 - rate) + (1 - total) * rate
    return total


def flipped(chances, rate):
    """Each bit of the pattern flips with this rate."""
    for bit in range(len(chances).bit_length() - 1):
        pairs = chances.reshape(-1, 2, 1 << bit)
        chances = (pairs * (1 - rate) + pairs[:, ::-1] * rate).ravel()
    return chances


@functools.cache
def tables(code):
    checks = code.parity_checks.toarray().astype(int)
    patterns = np.arange(1 << code.n)[:, None] >> np.arange(code.n) & 1
    syndromes = patterns @ checks.T % 2 @ (1 << np.arange(code.checks))
    unsatisfied = np.arange(1 << code.checks)[:, None] >> np.arange(code.checks) & 1
    return patterns, syndromes, (2 * (unsatisfied @ checks) > checks.sum(axis=0)) @ (1 << np.arange(code.n))


@functools.cache
def moves(code):
    """For each number of wrong checks up to 4: from which pattern the vote goes to which, and in how many ways."""
    patterns, syndromes, corrections = tables(code)
    numbers, by_count = np.arange(len(patterns), dtype=np.int32), []
    for count in range(min(4, code.checks) + 1):
        wrong = np.flatnonzero(np.bitwise_count(np.arange(len(corrections))) == count)
        sources = numbers[np.bitwise_count(numbers) <= (code.n if count < 2 or code.n < 12 else 7 - count)]
        targets = sources[:, None] ^ corrections[syndromes[sources, None] ^ wrong]
        entries = (np.ones(targets.size), (targets.ravel(), sources.repeat(len(wrong))))
        by_count.append(scipy.sparse.csr_array(entries, (len(patterns),) * 2))
    return by_count


def failure(code, outputs, group, factors, flips, final_rounds=0):
    """The chance of a block error after a stage for each factor on the rates."""
    patterns, chances = tables(code)[0], np.eye(1, 1 << code.n)[0]
    for factor in factors:
        p_and, p_xor, p_maj, p_reg = (factor * flips.rate(kind) for kind in ("and", "xor", "maj", "reg"))
        summed = flipped(chances, odd(p_xor, *[p_and] * (group - 1)))
        voted = sum(p_xor**k * (1 - p_xor) ** (code.checks - k) * (x @ summed) for k, x in enumerate(moves(code)))
        chances = flipped(voted, odd(p_maj, p_reg))
    for _ in range(final_rounds):
        chances = moves(code)[0] @ chances
    return float(chances @ patterns[:, code.message_bits[:outputs]].any(axis=1))

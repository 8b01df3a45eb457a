"""Damage a file in the ways that editing and transfer do."""

import re

from hypothesis import strategies as st

WORDS = [b"0", b"1", b"-1", b"7", b"1000000000000", b"9" * 30, b"1e999", b"x", b"", b"(", b";", b"\n", b"\xff", b'"']


@st.composite
def mutated(draw, content):
    for _ in range(draw(st.integers(1, 3))):
        how = draw(st.sampled_from(["byte", "cut", "word", "word", "drop line", "repeat line"]))
        parts = re.split(rb"(\W)" if how == "word" else rb"(?<=\n)", content)
        at = draw(st.integers(0, (len(content) if how in ("byte", "cut") else len(parts) - 1)))
        if how == "byte":
            content = content[:at] + bytes([draw(st.integers(0, 255))]) + content[at + 1 :]
        elif how == "cut":
            content = content[:at]
        else:
            parts[at] = draw(st.sampled_from(WORDS + parts)) if how == "word" else parts[at] * 2 * (how != "drop line")
            content = b"".join(parts)
    return content

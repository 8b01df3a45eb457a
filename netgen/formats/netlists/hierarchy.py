"""What the hierarchical formats share: finding the top, and bounding the expansion."""

from collections.abc import Iterable, Mapping

from netgen.formats.netlists.raw import RawNetlist
from netgen.support import limits
from netgen.support.errors import quoted, unknown

MOST_DEPTH = 64


def find_top(raw: RawNetlist, children: Mapping[str, Iterable[str]], wanted: str | None) -> str:
    """`children` has what each module instantiates, once for each instance."""
    used = {child for names in children.values() for child in names}
    roots = [name for name in children if name not in used]
    if wanted is None and len(roots) != 1:
        found = f"several top modules ({', '.join(map(quoted, roots[:6]))})" if roots else "no top module"
        raise raw.error(0, f"has {found}; name one with --top")
    top = roots[0] if wanted is None else wanted
    if top not in children:
        raise unknown("module", top, children, raw.where)
    sizes: dict[str, int] = {}

    def size(name: str, depth: int) -> int:
        if depth > MOST_DEPTH:
            raise raw.error(
                0, f"module {quoted(name)} contains itself, or lies over {MOST_DEPTH} levels deep; flatten it"
            )
        if name not in sizes:
            sizes[name] = 1 + sum(size(child, depth + 1) for child in children.get(name, ()))
        return sizes[name]

    limits.require(f"{raw.where}: the number of instances", size(top, 0), limits.IMPORTED_NETS)
    return top

"""How results show in a notebook."""

import html
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar

_MOST_ITEMS = 8


def _text(value: Any) -> str:
    if isinstance(value, Mapping):
        value = [f"{key}: {_text(item)}" for key, item in value.items()]
    if isinstance(value, list | tuple):
        more = f", and {len(value) - _MOST_ITEMS:,} more" * (len(value) > _MOST_ITEMS)
        return ", ".join(map(_text, value[:_MOST_ITEMS])) + more
    return f"{value:.4g}" if isinstance(value, float) else f"{value:,}" if type(value) is int else str(value)


def html_table(caption: str, rows: Iterable[Sequence[Any]], header: Sequence[str] = ()) -> str:
    def line(cells: Sequence[Any], tag: str) -> str:
        return (
            "<tr>" + "".join(f'<{tag} style="text-align:left">{html.escape(_text(x))}</{tag}>' for x in cells) + "</tr>"
        )

    body = "".join([line(header, "th")] * bool(header) + [line(row, "td") for row in rows])
    return f'<table><caption style="text-align:left"><b>{html.escape(caption)}</b></caption>{body}</table>'


class Shown:
    """Shows its `summary` as a table, without the keys in `_too_long`."""

    _too_long: ClassVar[tuple[str, ...]] = ()

    def summary(self) -> dict[str, Any]:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        shown = ((key, value) for key, value in self.summary().items() if key not in self._too_long)
        rows = [(key.replace("_", " "), value) for key, value in shown if _text(value) not in ("", "None")]
        return html_table(type(self).__name__, rows)

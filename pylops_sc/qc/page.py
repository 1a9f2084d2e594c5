"""A self-contained HTML page. Every text passes through here, and is escaped."""

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape

from matplotlib.figure import Figure

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2430; max-width: 1150px; margin: 2em auto }
h1 { font-size: 1.5em; overflow-wrap: anywhere } h2 { font-size: 1.15em; margin-top: 2em }
img { max-width: 100% } p { color: #4a5568 } pre { font-size: 12px; overflow-x: auto }
table { border-collapse: collapse } th { text-align: left } td { overflow-wrap: anywhere }
td, th { padding: 2px 24px 2px 0; vertical-align: top } td:first-child { white-space: nowrap }
.warning { color: #1c2430; background: #fff4d6; border-left: 4px solid #e0a100; padding: 6px 10px }
"""


class Page:
    def __init__(self, title: str) -> None:
        self._title, self._parts = title, [f"<h1>{escape(title)}</h1>"]

    def heading(self, text: str, advice: str = "") -> None:
        self._parts.append(f"<h2>{escape(text)}</h2>")
        if advice:
            self.paragraph(advice)

    def paragraph(self, text: str, *, warning: bool = False) -> None:
        self._parts.append(f"<p{' class=warning' * warning}>{escape(text)}</p>")

    def verbatim(self, label: str, text: str) -> None:
        self._parts.append(f"<details><summary>{escape(label)}</summary><pre>{escape(text)}</pre></details>")

    def table(self, rows: Iterable[Sequence[object]], header: Sequence[str] = ()) -> None:
        def line(cells: Sequence[object], tag: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

        lines = [line(header, "th")] * bool(header) + [line(row, "td") for row in rows]
        self._parts.append(f"<table>{''.join(lines)}</table>")

    def figure(self, figure: Figure, description: str) -> None:
        picture = io.BytesIO()
        figure.savefig(picture, format="png", dpi=95)
        encoded = base64.b64encode(picture.getvalue()).decode()
        self._parts.append(f'<img alt="{escape(description)}" src="data:image/png;base64,{encoded}">')

    def html(self) -> bytes:
        head = f'<meta charset="utf-8"><title>{escape(self._title)}</title><style>{_STYLE}</style>'
        text = "\n".join(
            ["<!doctype html>", f'<html lang="en"><head>{head}</head><body>', *self._parts, "</body></html>"]
        )
        return text.encode("utf-8", "backslashreplace")

"""Renders figures, tables, plots and a playback as one HTML file that needs nothing else.

The page draws its own plots, with the scripts in `web`. Every text that is given here stays text.
"""

from __future__ import annotations

import base64
import hashlib
import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from pathlib import Path
from string import Template
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from orbitarm import __version__
from orbitarm.results.figures import Figure

FORMAT = 1
TIME = "time (s)"
_WEB = Path(__file__).with_name("web")
_PLOT_SCRIPTS = ("data", "clock", "axis", "plot")
_PLAYBACK_SCRIPTS = ("algebra", "shapes", "renderer", "motion", "scenery", "camera", "playback")


@dataclass(frozen=True)
class Series:
    """One curve. A NaN leaves a gap. Series with the same `colour` index share a colour."""

    label: str
    x: ArrayLike
    y: ArrayLike
    style: Literal["line", "dashed", "points"] = "line"
    colour: int | None = None


@dataclass(frozen=True)
class Plot:
    """Series on common axes, with labelled horizontal lines at the `limits`.

    A page's plots over `TIME` show its phases and marks, and share their zoom and their cursor.
    """

    title: str
    unit: str
    series: Sequence[Series]
    limits: Sequence[tuple[str, float]] = ()
    x_label: str = TIME
    log_x: bool = False
    log_y: bool = False
    large: bool = False


@dataclass(frozen=True)
class Table:
    """Rows of cells, which are shown as `str` gives them."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]


@dataclass(frozen=True)
class Section:
    """Paragraphs, tables and plots under a heading. A `folded` one opens on a click."""

    title: str
    items: Sequence[str | Table | Plot]
    folded: bool = False


@dataclass(frozen=True)
class Banner:
    """A verdict in one word, and the reason for it."""

    word: str
    reason: str
    good: bool


@dataclass(frozen=True)
class Page:
    """A whole page. `phases` and `marks` are names with times; a phase lasts until the next.

    `playback` is what `playback.Playback.data` gives.
    """

    title: str
    sections: Sequence[Section]
    subtitle: str = ""
    banner: Banner | None = None
    figures: Sequence[Figure] = ()
    phases: Sequence[tuple[str, float]] = ()
    marks: Sequence[tuple[str, float]] = ()
    playback: dict[str, Any] | None = None

    def write(self, path: Path) -> None:
        """Write the page to a file."""
        path.write_text(self.html(), encoding="utf-8", errors="replace")

    def html(self) -> str:
        """The page's text. Its content security policy lets it run its own script and no more."""
        names = _PLOT_SCRIPTS + (_PLAYBACK_SCRIPTS if self.playback else ())
        script = "\n".join(['"use strict";', *(_asset(f"{name}.js") for name in names)])
        return Template(_asset("page.html")).substitute(
            title=escape(self.title),
            subtitle=escape(self.subtitle),
            version=__version__,
            banner=_banner(self.banner) if self.banner else "",
            figures="".join(map(_figure, self.figures)),
            playback=_asset("playback.html") if self.playback else "",
            sections="\n".join(map(_section, self.sections)),
            style=_asset("page.css"),
            data=json.dumps(self._data(), allow_nan=False).replace("<", "\\u003c"),
            script=script,
            script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        )

    def _data(self) -> dict[str, Any]:
        arrays: dict[str, int] = {}  # Series often share their x, which is stored once.

        def stored(values: ArrayLike) -> int:
            return arrays.setdefault(packed(values), len(arrays))

        plots = []
        for plot in (i for section in self.sections for i in section.items if isinstance(i, Plot)):
            for series in plot.series:
                if np.shape(series.x) != np.shape(series.y):
                    raise ValueError(f"the x and y of '{series.label}' differ in length")
            curves = [{**vars(s), "x": stored(s.x), "y": stored(s.y)} for s in plot.series]
            plots.append({**vars(plot), "series": curves, "timed": plot.x_label == TIME})
        shared = {"phases": self.phases, "marks": self.marks, "playback": self.playback}
        return {"format": FORMAT, "plots": plots, **shared, "arrays": list(arrays)}


def packed(values: ArrayLike, dtype: str = "<f4") -> str:
    """An array's little-endian bytes in Base64, as the page's scripts read them."""
    with np.errstate(over="ignore"):  # What does not fit becomes infinite, and is not drawn.
        return base64.b64encode(np.asarray(values, dtype).tobytes()).decode()


def _asset(name: str) -> str:
    return (_WEB / name).read_text(encoding="utf-8")


def _element(tag: str, text: object, kind: str = "") -> str:
    attribute = f' class="{kind}"' if kind else ""
    return f"<{tag}{attribute}>{escape(str(text))}</{tag}>"


def _banner(banner: Banner) -> str:
    word = _element("strong", banner.word, "good" if banner.good else "bad")
    return f'<p id="verdict">{word} {_element("span", banner.reason)}</p>'


def _figure(figure: Figure) -> str:
    value = _element("dd", figure.value, "value bad" if figure.alarming else "value")
    note = re.sub(r"(?<=\d) ", "\N{NO-BREAK SPACE}", figure.note)  # Keeps a unit by its number.
    return f"<div>{_element('dt', figure.label)}{value}{_element('dd', note)}</div>"


def _section(section: Section) -> str:
    items = "".join(map(_item, section.items))
    heading = f"<summary>{_element('h2', section.title)}</summary>"
    return f"<details{'' if section.folded else ' open'}>{heading}<div>{items}</div></details>"


def _item(item: str | Table | Plot) -> str:
    if isinstance(item, Plot):
        caption = f"{_element('b', item.title)} {_element('span', item.unit)}"
        kind = "plot large" if item.large else "plot"
        return f'<figure class="{kind}"><figcaption>{caption}</figcaption></figure>'
    if isinstance(item, Table):
        rows = _row("th", item.header) + "".join(_row("td", row) for row in item.rows)
        return f'<div class="table"><table>{rows}</table></div>'
    return _element("p", item)


def _row(tag: str, cells: Iterable[object]) -> str:
    return f"<tr>{''.join(_element(tag, cell) for cell in cells)}</tr>"

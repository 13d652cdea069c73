"""Renders a report as one self-contained HTML page with no scripts."""

import base64
import re
from collections.abc import Callable, Iterable
from typing import Any

from .._version import __version__
from .blocks import Section, as_html, escaped
from .figures import rendered

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1d2733; background: white;
  max-width: 60rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h1 { font-size: 1.6rem; line-height: 1.25; margin-bottom: 0.2rem }
h2 { font-size: 1.15rem; margin: 2rem 0 0.5rem; color: #1f6fb2; break-after: avoid }
header p { margin: 0; color: #5a6673 }
p, li { max-width: 46rem }
img { display: block; max-width: 100%; break-inside: avoid }
.scrolls { overflow-x: auto; margin: 0.8rem 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
td, th { padding: 0.15rem 0.6rem; border-bottom: 1px solid #dde3ea; vertical-align: top }
thead th { vertical-align: bottom; border-bottom-color: #8793a0 }
table.wide { font-size: 0.85rem }
table.wide td, table.wide th { padding: 0.15rem 0.4rem }
@media screen and (max-width: 40rem) {
  body { margin: 1rem auto; font-size: 14px }
  td, th { padding: 0.15rem 0.4rem }
  table.medium, table.wide { width: max-content }
  table.medium th, table.medium td, table.wide td { max-width: 10rem }
  .scrolls img { max-width: 44rem; mix-blend-mode: multiply }
  /* A shadow at an edge shows that the table goes on beyond it. */
  .scrolls { background: linear-gradient(to left, white 40%, transparent) right / 3rem 100% local,
    linear-gradient(to left, #0003, transparent) right / 0.8rem 100% scroll;
    background-repeat: no-repeat }
}
@page { margin: 16mm;
  @bottom-right { content: counter(page) " of " counter(pages); font: 8pt sans-serif } }
@media print {
  body { font-size: 9.5pt; max-width: none; margin: 0; padding: 0 }
  h2 { margin-top: 1.2rem }
  table { font-size: 8.5pt }
  td, th { padding: 0.1rem 0.4rem }
  img { max-height: 220mm }
  .scrolls { overflow: visible }
  table.wide { font-size: 8pt }
  table.wide td, table.wide th { padding: 0.1rem 0.25rem }
  tr, .short { break-inside: avoid }
}
"""
_MAX_PLOT_POINTS = 520  # A wider image is a block diagram, which scrolls on a narrow screen.
_MAX_UNBROKEN_ROWS = 25  # A section with no more rows is kept on one printed page.


def page(title: str, sections: Iterable[Section]) -> str:
    lines = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escaped(title)}</title><style>{_STYLE}</style></head>",
        f"<body><header><h1>{escaped(title)}</h1><p>Made by fastrap {__version__}.</p></header>",
    ]
    for name, blocks, draw in sections:
        html = as_html(blocks)
        is_short = html.count("<tr>") <= (_MAX_UNBROKEN_ROWS if draw is None else 0)
        lines.append(f'<section class="{"short" if is_short else "long"}"><h2>{escaped(name)}</h2>')
        if draw is not None:
            lines.append(_image(name, draw))
        lines.append(f"{html}</section>")
    return "\n".join([*lines, "</body></html>\n"])


def _image(name: str, draw: Callable[[Any], object]) -> str:
    svg = rendered(draw, "svg")
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
    image = f'<img alt="{escaped(name)}" src="{source}">'
    width = re.search(rb'width="(\d+)', svg)
    is_wide = width is not None and int(width[1]) > _MAX_PLOT_POINTS
    return f'<div class="scrolls">{image}</div>' if is_wide else image

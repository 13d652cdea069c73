"""Renders a report as one self-contained HTML page with no scripts."""

import base64
from collections.abc import Iterable

from .blocks import Section, as_html, escaped
from .figures import rendered

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1d2733; background: white;
  max-width: 60rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h1 { font-size: 1.6rem } h2 { font-size: 1.15rem; margin-top: 2rem; color: #1f6fb2 }
section { overflow-x: auto } img { max-width: 100%; break-inside: avoid }
table { border-collapse: collapse; margin: 0.8rem 0; font-variant-numeric: tabular-nums }
td, th { padding: 0.15rem 0.7rem; border-bottom: 1px solid #dde3ea }
footer { margin-top: 2rem; color: #5a6673; font-size: 0.85rem }
"""


def page(title: str, sections: Iterable[Section], footer: str) -> str:
    lines = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{escaped(title)}</title><style>{_STYLE}</style></head>",
        f"<body><h1>{escaped(title)}</h1>",
    ]
    for name, blocks, draw in sections:
        lines.append(f"<section><h2>{escaped(name)}</h2>")
        if draw is not None:
            image = base64.b64encode(rendered(draw, "svg")).decode()
            lines.append(f'<img alt="{escaped(name)}" src="data:image/svg+xml;base64,{image}">')
        lines.append(f"{as_html(blocks)}</section>")
    return "\n".join([*lines, f"<footer>{escaped(footer)}</footer></body></html>\n"])

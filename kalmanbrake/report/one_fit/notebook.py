"""One fit as HTML."""

from html import escape

from ..words import Summary, sorted_warnings
from .blocks import Block, fit_blocks


def fit_html(summary: Summary) -> str:
    grave, routine = sorted_warnings(summary["warnings"])
    parts = [*map(_block, fit_blocks(summary)), *(f"<p><b>⚠ {escape(text)}</b></p>" for text in grave)]
    if routine:
        parts.append(f"<details><summary>Notes ({len(routine)})</summary>{_block(routine)}</details>")
    return '<div class="tex2jax_ignore mathjax_ignore">' + "\n".join(parts) + "</div>"


def _block(block: Block) -> str:
    if isinstance(block[0], str):
        return "<p>" + "<br>".join(escape(str(text)) for text in block) + "</p>"
    rows = (
        "".join(f'<{tag} style="text-align:left">{escape(cell)}</{tag}>' for cell in row)
        for tag, row in zip(["th", *["td"] * (len(block) - 1)], block, strict=True)
    )
    return "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"

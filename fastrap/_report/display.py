"""Displays a result as text when it is printed, and as HTML in Jupyter."""

from .blocks import Block, as_html, as_text


class Displayable:
    """A base class that renders the blocks that a subclass returns from `_blocks`."""

    def _blocks(self) -> list[Block]:
        raise NotImplementedError

    def __str__(self) -> str:
        return as_text(self._blocks())

    def _repr_html_(self) -> str:
        # The classes keep MathJax from reading a name between two $ as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{as_html(self._blocks())}</div>'

"""Lets an answer show itself in a notebook, in whatever way the layers above provide."""

from collections.abc import Callable
from typing import ClassVar


class Displayed:
    _renderer: ClassVar[Callable[[object], str] | None] = None

    def _repr_html_(self) -> str | None:
        """None makes a notebook fall back on `repr`."""
        return Displayed._renderer(self) if Displayed._renderer else None


def render_with(renderer: Callable[[object], str]) -> None:
    Displayed._renderer = renderer

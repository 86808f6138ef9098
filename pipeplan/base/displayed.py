"""Lets an answer show itself in a notebook."""

from importlib import import_module


class Displayed:
    def _repr_html_(self) -> str:
        # Looked up by name: answers lie below the report's wording, and only a notebook ever calls this.
        return str(import_module("pipeplan.report.notebook").render(self))

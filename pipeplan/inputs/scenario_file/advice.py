"""How a message tells the user to set a key."""

from pipeplan.base.errors import quoted


def setting(section: str, key: str, toml: str, bare_path: str | None = None) -> str:
    """Road works given by their bare path first need the longer form."""
    if bare_path is None:
        return f"set {section}.{key} = {toml}"
    return f"write {section} = {{ file = {quoted(bare_path)}, {key} = {toml} }}"

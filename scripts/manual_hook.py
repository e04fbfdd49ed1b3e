"""A hook of MkDocs. The reference, like mypy, reads the source through a folder of links."""

import ast
import re
import tempfile
from pathlib import Path

from mkdocs.plugins import event_priority

ROOT = Path(__file__).resolve().parents[1]
LAYERS = ("core", "grid", "market", "agents", "model", "batch", "viz")
_links = tempfile.TemporaryDirectory()


@event_priority(100)
def on_config(config):
    package = Path(_links.name, "balmarket")
    if not package.exists():
        package.mkdir()
        (package / "__init__.py").touch()
        for layer in LAYERS:
            (package / layer).mkdir()
            for path in (ROOT / layer).glob("[!_]*"):
                (package / layer / path.name).symlink_to(path)
            # The public names are imported lazily, and stand in a stub.
            stub = "".join(path.read_text() for path in (ROOT / layer).glob("__init__.pyi"))
            docstring = ast.get_docstring(ast.parse((ROOT / layer / "__init__.py").read_text()))
            names = re.findall(r" as (\w+)", stub)
            (package / layer / "__init__.py").write_text(
                f"{docstring!r}\n{stub}__all__ = {names}\n"
            )
    config.plugins["mkdocstrings"].config.handlers["python"]["paths"] = [_links.name]

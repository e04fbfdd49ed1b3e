"""A user's own agents, authority and rules: given in Python, or named in a plugin file."""

from __future__ import annotations

import hashlib
import inspect
import io
import sys
import traceback
import zipfile
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle
from numba import cloudpickle as numba_pickle

from ...core.faults import InputError, nearest
from ...core.text import read_small

_PREFIX = "balmarket_plugin_"
_NOT_THE_USERS = ("balmarket", "mesa", "builtins", "typing", "abc")
_TEXTS: dict[str, dict[str, bytes]] = {}
"""For a plugin's module, and those that it imported from its folder: all their texts as they ran,
by their paths within that folder."""
CLASS_KEYS = ("agent_classes", "authority_class")
COPY = "plugins.zip"
"""In a results folder. As an archive, no `import` finds it by accident."""


@dataclass(frozen=True)
class OwnCode:
    """The classes that take the place of ours in a study."""

    agent_classes: Any = None
    """One class for all plants, or a class for each of some names."""
    authority_class: Any = None
    classes: Mapping[str, Any] = field(default_factory=dict)
    """By name: those that a scenario may choose."""
    plugin_texts: Mapping[str, bytes] = field(default_factory=dict)

    def chosen(self, names: Mapping[str, Any]) -> OwnCode:
        """With the classes that a scenario names. The name "" stands for our own."""
        return replace(self, **{k: self._found(named) for k, named in names.items()})

    def _found(self, named: Any) -> Any:
        if isinstance(named, Mapping):
            return {seller: self.classes[n] for seller, n in named.items() if n in self.classes}
        return self.classes.get(named)

    def digest(self) -> list[str]:
        """For the keys of checkpoints: it changes whenever the classes may have."""
        return [code_digest(each) for each in (self.agent_classes, self.authority_class) if each]

    def texts(self) -> dict[str, bytes]:
        """The user's code by file name, with plain line ends."""
        texts = dict(self.plugin_texts)
        for cls in (base for each in self.classes.values() for base in each.__mro__):
            if cls.__module__.partition(".")[0] not in _NOT_THE_USERS:
                texts |= _TEXTS.get(cls.__module__) or {f"{cls.__name__}.py": _source(cls)}
        return {name: text.replace(b"\r\n", b"\n") for name, text in sorted(texts.items())}

    def hashes(self) -> dict[str, str]:
        return {name: hashlib.sha256(text).hexdigest() for name, text in self.texts().items()}

    def copy(self) -> bytes:
        """A ZIP of `texts`, which has no dates, so that the same study gives the same file."""
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for name, text in self.texts().items():
                archive.writestr(zipfile.ZipInfo(name), text)
        return buffer.getvalue()


def _source(cls: type) -> bytes:
    """The class alone: the script around it may hold what its author would not pass on."""
    with suppress(OSError, TypeError):
        return inspect.getsource(cls).encode()
    lines = [f"class {cls.__name__}({', '.join(base.__name__ for base in cls.__bases__)}):\n"]
    for name, value in vars(cls).items():  # a notebook keeps the text of functions only
        if isinstance(value, int | float | str | dict | tuple) and not name.startswith("__"):
            lines.append(f"    {name} = {value!r}\n")
        elif inspect.isfunction(value := getattr(value, "fget", value)):
            with suppress(OSError):
                lines.append(inspect.getsource(value))
    return "".join(lines).encode()


def load_plugin(path: Path) -> ModuleType:
    """Run the file that the user has named on the command line."""
    source = read_small(path, "plugin")
    for name in _TEXTS:  # what an earlier plugin imported is read afresh
        if not name.startswith(_PREFIX):
            sys.modules.pop(name, None)
    module = ModuleType(f"{_PREFIX}{hashlib.sha256(source).hexdigest()[:16]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    folder, before = path.resolve().parent, set(sys.modules)
    sys.path.append(str(folder))  # as a script can, it may import the files beside it
    try:
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except SyntaxError as error:
        place = f"{path}, line {error.lineno}" if error.lineno else path
        raise InputError(f"this is not Python: {error.msg}", place) from None
    except Exception as error:
        raise plugin_fault(error, path) or error from None
    own, texts = [module], {path.name: source}
    for name in sorted(set(sys.modules) - before):
        file, top = getattr(sys.modules[name], "__file__", None), folder / name.partition(".")[0]
        if file and (Path(file) == top.with_suffix(".py") or top in Path(file).parents):
            own.append(sys.modules[name])
            texts[Path(file).relative_to(folder).as_posix()] = Path(file).read_bytes()
    for each in own:
        cloudpickle.register_pickle_by_value(each)  # workers need no copy of the files
        numba_pickle.register_pickle_by_value(each)  # which packs a rule's kernel
        _TEXTS[each.__name__] = texts
    return module


def plugin_fault(error: BaseException, path: Path) -> InputError | None:
    """`error` in one line with its place, if it arose in the plugin, here or on a worker."""
    mark = f'File "{path}", line '
    trace = "".join(traceback.format_exception(error))
    if mark not in trace or isinstance(error, InputError):
        return None
    number = trace.rpartition(mark)[2].partition(",")[0]
    return InputError(f"{type(error).__name__}: {error}", f"{path}, line {number}")


def find_classes(
    own: OwnCode, names: Iterable[tuple[str, Any]], plugin: ModuleType | None
) -> OwnCode:
    """With the classes that these settings name. Only a plugin can supply those that it lacks."""
    classes = dict(own.classes)
    offered = {n: v for n, v in vars(plugin).items() if isinstance(v, type)} if plugin else {}
    for key, named in names:
        for name in named.values() if isinstance(named, Mapping) else [named]:
            if not isinstance(name, str) or (key.endswith("class") and name is not named):
                raise InputError(f"setting '{key}' should name a class, and is {named!r}")
            if not name or name in classes:
                continue
            if plugin is None:
                raise InputError(
                    f"setting '{key}' names the class '{name}', and settings never run code; "
                    "give the file that defines it as --plugin FILE.py"
                )
            if name not in offered:
                hint = f"; the nearest is '{nearest(name, offered)}'" if offered else ""
                raise InputError(f"setting '{key}': {plugin.__file__} has no class '{name}'{hint}")
            classes[name] = offered[name]
    texts = _TEXTS[plugin.__name__] if plugin else own.plugin_texts
    return replace(own, classes=classes, plugin_texts=texts)


def code_digest(code: Any) -> str:
    """A hash of a user's class or function, which an edit changes and a new process does not."""
    if isinstance(code, Mapping):
        return repr({name: code_digest(item) for name, item in code.items()})
    if texts := _TEXTS.get(getattr(code, "__module__", "")):
        name = getattr(code, "__name__", type(code).__name__)
        return f"{hashlib.sha256(b''.join(texts.values())).hexdigest()}.{name}"
    digest = hashlib.sha256(cloudpickle.dumps(code))
    for each in getattr(code, "__mro__", [code]):  # what can be imported is pickled by name alone
        with suppress(OSError, TypeError):
            digest.update(Path(inspect.getfile(each)).read_bytes())
    return digest.hexdigest()

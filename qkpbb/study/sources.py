"""The code of a user's plug-in: how it reaches a run's process, and a fingerprint that tells if it changed.

The fingerprint covers the class and what it uses from its own file, but no other module. So comments, and
other classes beside it, may change while a study goes on.
"""

import ast
import hashlib
import importlib.util
import inspect
import pickle
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from types import CodeType, FunctionType

from qkpbb.errors import InputError
from qkpbb.plug_ins import imported

_MAIN = "__main__"  # the module of a script or a notebook, which no other process can import
_PLAIN_VALUES = (bool, int, float, str, tuple)


@dataclass(frozen=True, kw_only=True)
class PlugInSource:
    """A plug-in as it was when the sitting began.

    Attributes:
        path: module:Class.
        file: its module's source, if that is a single file outside any package.
        pickled: the class itself, if a script or a notebook defines it.
    """

    path: str
    fingerprint: str
    file: bytes | None = None
    pickled: bytes | None = None

    def check_unchanged(self) -> None:
        """Raise `InputError` if a plug-in that runs import from its own place has been edited."""
        if self.file is None and self.pickled is None and source_of(self.path) != self:
            raise InputError(f"the plug-in {self.path} was edited during the study")

    def install(self, folder: Path) -> None:
        """Make the plug-in importable in a run's process, whose search path starts with this folder."""
        module, name = self.path.split(":")
        if self.file is not None:
            (folder / f"{module}.py").write_bytes(self.file)
        if self.pickled is not None:
            setattr(sys.modules[_MAIN], name, pickle.loads(self.pickled))


def source_of(path: str) -> PlugInSource:
    """Return the plug-in with this import path as it is now."""
    module, name = path.split(":")
    if module == _MAIN:
        return _source_in_main(path)

    spec = importlib.util.find_spec(module)
    if spec is None or spec.origin is None or not Path(spec.origin).is_file():
        return PlugInSource(path=path, fingerprint="")  # it has no file to read
    file = Path(spec.origin)
    content = file.read_bytes()
    return PlugInSource(
        path=path,
        fingerprint=_digest(_code_behind(name, content)),
        file=content if file.name == f"{module}.py" else None,
    )


def _digest(code: bytes) -> str:
    return hashlib.sha256(code).hexdigest()


def _code_behind(name: str, content: bytes) -> bytes:
    """Return a module's statements, without the functions and classes that cannot bear on this name."""
    try:
        statements = ast.parse(content).body
    except (SyntaxError, ValueError):  # a compiled module
        return content

    needed = {name}
    kept: list[ast.stmt] = []
    while True:
        reached = [statement for statement in statements if _may_matter(statement, needed)]
        if len(reached) == len(kept):
            return "\n".join(map(ast.unparse, kept)).encode()
        kept = reached
        needed |= {node.id for each in kept for node in ast.walk(each) if isinstance(node, ast.Name)}


def _may_matter(statement: ast.stmt, needed: set[str]) -> bool:
    """Return False only for a definition that nothing uses. A decorator might register it somewhere."""
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return statement.name in needed or bool(statement.decorator_list)
    return True


def _source_in_main(path: str) -> PlugInSource:
    """Pickle a class of a script or a notebook, with its code."""
    from loky.backend.reduction import dumps

    kind = imported("plug-in", path)
    try:
        pickled = bytes(dumps(kind))
    except Exception as error:
        raise InputError(f"cannot send {path} to a run ({error}); put it into a file of its own") from error
    code = "\n".join(_code_of(kind, seen=set()))
    return PlugInSource(path=path, fingerprint=_digest(code.encode()), pickled=pickled)


def _code_of(member: object, seen: set[int]) -> Iterator[str]:
    """Yield texts that describe a class, a function or a plain value, and what it uses from `__main__`."""
    member = getattr(member, "__func__", member)  # of a static method or a class method
    if isinstance(member, _PLAIN_VALUES):
        yield repr(member)
    elif getattr(member, "__module__", None) == _MAIN and id(member) not in seen:
        seen.add(id(member))
        if isinstance(member, FunctionType):
            yield from _instructions(member.__code__)
        for part in _parts_of(member):
            yield from _code_of(part, seen)


def _parts_of(member: object) -> list[object]:
    """Return a class's bases and members, or a function's defaults and the globals that it names."""
    if isinstance(member, type):
        own = [value for name, value in vars(member).items() if not name.startswith("__") or callable(value)]
        return [*member.__bases__, *own]
    if isinstance(member, FunctionType):
        named = map(member.__globals__.get, _instructions(member.__code__))
        return [member.__defaults__, *(member.__kwdefaults__ or {}).values(), *named]
    return []


def _instructions(code: CodeType) -> Iterator[str]:
    """Yield a function's bytecode, names and constants. A notebook may have no source for it."""
    yield code.co_code.hex()
    yield from code.co_names
    for constant in code.co_consts:
        if inspect.iscode(constant):
            yield from _instructions(constant)
        elif isinstance(constant, frozenset):  # its order differs from process to process
            yield from sorted(map(repr, constant))
        else:
            yield repr(constant)

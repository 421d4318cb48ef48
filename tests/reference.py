"""The public names and their docstrings. `python -m tests.reference` writes docs/reference.md from them."""

import dataclasses
import inspect
import re
import textwrap

import qkpbb
from tests.helpers import ROOT

PAGE = ROOT / "docs" / "reference.md"
SECTIONS = {
    "Problems": "Instance Rule read read_all write generate",
    "Solving": "solve Result Status Choice Progress TreeNode BranchingScores verify",
    "Further questions": "explain frontier Step split Split root_bound RootBound compare",
    "Tables and pictures": "item_table plot_answer plot_progress plot_curve plot_tree",
    "Bounds of your own": "Bound Subproblem Evaluation check_bound",
    "Errors": "QkpError InputError TooLargeError ProofError",
}
BUILT_BY_USERS = ("Instance", "InputError")
# These classes serve the built-in bounds too. Only the members that their docstrings list are public.
PARTLY_PUBLIC = ("Subproblem", "Evaluation")
_INTRODUCTION = """# Reference

These are all of qkpbb's public names. A program that uses them keeps working in later releases. Submodules,
and members that this page does not list, are internal. [The library](library.md) shows the names in use.

This page is made from the docstrings, by `python -m tests.reference`."""


def listed_in(kind):
    """The names that start the entries of a docstring's lists."""
    entries = re.findall(r"^    ([\w, ]+): ", inspect.getdoc(kind), re.MULTILINE)
    return [name for entry in entries for name in entry.split(", ")]


def members(kind):
    """Its own attributes and methods, and none that come from Python's classes."""
    if kind.__name__ in PARTLY_PUBLIC:
        return listed_in(kind)
    ours = [each for each in kind.__mro__ if each.__module__.startswith("qkpbb")]
    names = [name for each in ours for name in (*inspect.get_annotations(each), *vars(each))]
    names += [each.name for each in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    names += listed_in(kind)
    return [name for name in dict.fromkeys(names) if not name.startswith("_")]


def methods(kind):
    found = {name: getattr(kind, name, None) for name in members(kind)}
    return {name: each for name, each in found.items() if inspect.isfunction(each) or inspect.ismethod(each)}


def _call(name, function):
    plain = [
        each.replace(annotation=each.empty)
        for each in inspect.signature(function).parameters.values()
        if each.name != "self"
    ]
    lines = textwrap.wrap(f"{name}{inspect.Signature(plain)}", 110, subsequent_indent="    ")
    return "\n".join(["```text", *lines, "```"])


def _prose(value):
    """The lists under Args and Attributes become Markdown's."""
    text = re.sub(r"^(Args|Attributes):\n", "", inspect.getdoc(value), flags=re.MULTILINE)
    text = re.sub(
        r"^    ([\w, ]+): ", lambda m: f"- `{m[1].replace(', ', '`, `')}`: ", text, flags=re.MULTILINE
    )
    return re.sub(r"^        ", "  ", text, flags=re.MULTILINE)


def _entry(name):
    value = getattr(qkpbb, name)
    yield f"### {name}"
    if inspect.isfunction(value) or name in BUILT_BY_USERS:
        yield _call(name, value)
    yield _prose(value)
    for member, method in methods(value).items() if inspect.isclass(value) else ():
        if member not in listed_in(value):
            yield from (_call(f"{name}.{member}", method), _prose(method))


def page():
    parts = [_INTRODUCTION]
    for title, names in SECTIONS.items():
        parts += [f"## {title}", *(part for name in names.split() for part in _entry(name))]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page())

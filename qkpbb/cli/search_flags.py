"""The flags that choose a bound and steer the search.

A flag that has the name of a field of `Settings` sets that field, with no further code. CPA is the bound
`cpaK`, the cutting-plane algorithm of Costa, Fampa and Lubke; docs/bounds.md describes it and the others.
"""

import argparse
import sys
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING

from qkpbb.bounds.cpa.options import ENGINES, CpaOptions
from qkpbb.bounds.registry import kind_of, names_of_bounds
from qkpbb.bounds.variant import PLUG_IN_ROLES, split_label

if TYPE_CHECKING:
    from qkpbb.search.settings import Settings

BOUND_HELP = f"{names_of_bounds()}, with any options, as in cpa5+cut_age=5 (default: auto)"
BRANCHING_HELP = "auto, common, most-fractional, pseudocost, strong or module:Class"
SELECTION_HELP = "auto, plunge, best-first, depth-first or module:Class"
SEED_HELP = "for the heuristics (default: 0)"


def add_cpa_arguments(parser: argparse.ArgumentParser) -> None:
    """Add CPA's options as flags. A bound's name can carry them too, so only --help-all lists them."""
    add = parser.add_argument_group("for lp and cpaK").add_argument
    help_all = add("--help-all", action=_FullHelp, nargs=0, help="show this help with CPA's options as flags")
    flags = [
        add(
            "--lp-engine",
            choices=ENGINES,
            help="highs is the paper's method (default: first-order for cpaK, highs for lp)",
        ),
        add("--separation", metavar="module:Class", help="your own way to find cuts"),
        add("--cut-threshold", type=float, metavar="N", help="cut with eigenvalues below minus this"),
        add("--root-rounds", type=int, metavar="N", help="most rounds of cuts at the root"),
        add("--node-rounds", type=int, metavar="N", help="most rounds of cuts at other nodes"),
        add("--least-rounds", type=int, metavar="N", help="rounds that a node gets however little they gain"),
        add(
            "--tailing",
            type=float,
            metavar="N",
            help="without a tree, stop once 50 rounds gain less than this share",
        ),
        add(
            "--cut-age",
            type=int,
            metavar="N",
            help="drop a row once it has been idle for more rounds than this",
        ),
        add(
            "--no-cut-inheritance",
            dest="inherit_cuts",
            action="store_false",
            default=None,
            help="children start without their parent's cuts",
        ),
        add(
            "--no-basis-reuse",
            dest="reuse_basis",
            action="store_false",
            default=None,
            help="children start without their parent's basis, or point and multipliers",
        ),
        add(
            "--dense-cuts",
            dest="sparse_cuts",
            action="store_false",
            default=None,
            help="on HiGHS too, use whole eigenvectors",
        ),
    ]
    help_all.const = [(flag, flag.help) for flag in flags]
    for flag in flags:
        flag.help = argparse.SUPPRESS


class _FullHelp(argparse.Action):
    """Prints the help with its hidden flags. `const` lists those, each with its text."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        options: argparse.Namespace,
        value: object,
        flag: str | None = None,
    ) -> None:
        """Print the help, and exit."""
        for hidden, text in self.const:
            hidden.help = text
        parser.print_help()
        parser.exit()


def cpa_options(options: argparse.Namespace) -> dict[str, object]:
    """Return those of CPA's options that flags give."""
    values = {field.name: getattr(options, field.name, None) for field in fields(CpaOptions)}
    return {name: value for name, value in values.items() if value is not None}


def settings_in(options: argparse.Namespace) -> "Settings":
    """Return the settings, not yet resolved. A field for which the command has no flag keeps its default."""
    from qkpbb.search.settings import Settings

    names = [field.name for field in fields(Settings) if hasattr(options, field.name)]
    return Settings(**{name: getattr(options, name) for name in names}, bound_options=cpa_options(options))


def accept_bound(label: str, options: argparse.Namespace) -> None:
    """Refuse an unknown bound before anything is read. Let users' classes be found in the current folder."""
    name, _ = split_label(label)
    kind_of(name)

    choices = [label, *(getattr(options, role, None) or "" for role in PLUG_IN_ROLES)]
    if any(":" in choice for choice in choices):
        find_plug_ins_here()


def find_plug_ins_here() -> None:
    """Let users' classes be found in the current folder, as `python -m` does and the script does not."""
    folder = str(Path.cwd())
    if folder not in sys.path:
        sys.path.append(folder)

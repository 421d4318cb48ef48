"""What study.py takes from the other files of this folder."""

from qkpbb.cli.kernels import load_kernels
from qkpbb.cli.messages import one_line
from qkpbb.cli.search_flags import (
    BRANCHING_HELP,
    SELECTION_HELP,
    accept_bound,
    add_cpa_arguments,
    cpa_options,
)

__all__ = [
    "BRANCHING_HELP",
    "SELECTION_HELP",
    "accept_bound",
    "add_cpa_arguments",
    "cpa_options",
    "load_kernels",
    "one_line",
]

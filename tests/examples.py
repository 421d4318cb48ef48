"""Compare a command's output with what the manual shows.

An example shows all of standard output. Only the effort may differ, and `...` marks what is cut: whole lines
if it stands alone, and else the rest of its line.
"""

import re

# What depends on the machine, or on how the search is tuned.
EFFORT = re.compile(
    r"""
    \d+\.\d{3}\ s\b                           # a time
    | \ +\d+\.\d{3}$                          # the same, in the last column of a table
    | \d+\ nodes?(?=\ with\ )
    | \d+\ items?(?=\ fixed\ in\ )
    | ^methods\ +(?!(cpa\d+|bc)\ 100%$).*     # a named bound must still do all the work
    | "(seconds|nodes|presolve_\w+|root_bound|cuts|lp_iterations|evaluations)":\ [^,]+
    | "methods":\ \{.*?\}
    """,
    re.MULTILINE | re.VERBOSE,
)
LAST_DIGITS = re.compile(r"(?<=\.\d{8})\d+")  # processors round sines and roots differently


def steps_in(example):
    """Yield each command of a console block, without `qkpbb`, and the output that is shown for it."""
    for step in re.split(r"^\$ qkpbb ", example, flags=re.MULTILINE)[1:]:
        command, _, shown = step.partition("\n")
        yield command, shown


def is_shown_by(shown, printed):
    """Tell whether an example shows this output."""
    pattern = ""
    for line in _steady(shown).splitlines():
        if line.strip() == "...":
            pattern += r"(.*\n)+"
        elif line.endswith("..."):
            pattern += re.escape(line.removesuffix("...")) + r".+\n"
        else:
            pattern += re.escape(line) + r"\n"
    return re.fullmatch(pattern, _steady(printed)) is not None


def _steady(text):
    """Blank out what may vary."""
    return LAST_DIGITS.sub("", EFFORT.sub("#", text))

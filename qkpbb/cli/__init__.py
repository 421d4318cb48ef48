"""The command line. It parses flags, calls the library, and prints.

A command is a module. Its docstring and its `EXAMPLE` are its help, `add_arguments` adds its flags, and `run`
does it and returns the exit code. The library is imported inside functions, so that --help is instant, and a
command loads only what it uses.

In reading order:

    program.py        `main`: it chooses the command, and turns errors into exit codes
    messages.py       the exit codes, and lines for standard error
    inputs.py         the flags that say how to read a problem, and its rules
    search_flags.py   the flags that choose a bound and steer the search
    limits.py         the flags that stop it
    outputs.py        the flags that say where an answer goes
    compiling.py      the notice that a first run compiles

The commands:

    solve.py          answers.py prints each answer to one file, and many.py a row for each of several
    split.py, inspect.py, frontier.py, bound.py, check.py, verify.py, convert.py, generate.py, study.py
"""

from qkpbb.cli.program import main, run

__all__ = ["main", "run"]

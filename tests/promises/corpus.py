"""Read the inputs of tests/data/corpus, and put each reading into words that two releases can be compared by.

scripts/freeze.py runs this on a release too, so it uses only what is public.
"""

import contextlib
import shutil
import tempfile
import tomllib
from pathlib import Path

import numpy as np

import qkpbb

CORPUS = Path(__file__).parents[1] / "data" / "corpus"
INPUTS = tomllib.loads((CORPUS / "inputs.toml").read_text("utf-8"))
REFUSED = "refused"


def reading_of(name):
    """Return what qkpbb reads from this input: a line for each problem in it, or REFUSED."""
    given = INPUTS[name]
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        path = lay_out(given)
        problems = qkpbb.read_all(path, **given.get("options", {}))
    return "\n".join(described(problem) for problem in problems)


def lay_out(given):
    """Put an input's files into the working folder, and return the path to read."""
    for file, text in given.get("beside", {}).items():
        Path(file).write_bytes(text.encode())
    if "file" in given:
        shutil.copy(CORPUS / given["file"].partition("#")[0], ".")
        return given["file"]
    path = given.get("path", "input")
    Path(path).write_bytes(given["text"].encode(given.get("saved_as", "utf-8")))
    return path


def described(problem):
    """Put a problem on one line. What it does not have is left out, so that early releases agree."""
    parts = [f"{problem.n} items"]
    if problem.names is not None:
        parts.append("names " + ", ".join(problem.names))
    parts.append("profits " + numbers(problem.item_profits))

    pairs = np.triu(problem.pair_profits.toarray())
    if pairs.any():
        parts.append("pairs " + " ".join(f"{i}-{j}:{pairs[i, j]:.10g}" for i, j in np.argwhere(pairs)))
    if problem.weights is not None:
        parts.append("weights " + numbers(problem.weights))
    if problem.capacity is not None:
        parts.append("capacity " + numbers([problem.capacity]))
    if getattr(problem, "minimize", False):
        parts.append("minimised")
    if getattr(problem, "constant", 0):
        parts.append("constant " + numbers([problem.constant]))
    return "; ".join(parts + rules_of(problem))


def rules_of(problem):
    """Return each rule in words. They are sorted, since their order means nothing."""
    rules = getattr(problem, "constraints", None)
    if rules is None:
        return []
    rows = zip(rules.A.toarray(), rules.lb, rules.ub, strict=True)
    return sorted(f"rule {low:.10g} <= [{numbers(amounts)}] <= {high:.10g}" for amounts, low, high in rows)


def numbers(values):
    return " ".join(f"{float(value) + 0.0:.10g}" for value in values)  # adding 0 turns -0 into 0

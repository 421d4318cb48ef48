"""Count the habits that make code hard to read, and list their places.

    python scripts/style.py                  # the table, for all of qkpbb
    python scripts/style.py qkpbb/search     # the table and the places, for some folders or files

The figures describe a habit, and are no limits. Complexity is one more than a function's decisions:
branches, loops, handlers, comprehensions, conditional expressions, and each `and` and `or`.
"""

import ast
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

PACKAGE = Path(__file__).parent.parent / "qkpbb"
HIGH_COMPLEXITY = 12
VERY_HIGH_COMPLEXITY = 20
SHORT_FUNCTION = 6  # lines; a longer one should have a docstring

Function = ast.FunctionDef | ast.AsyncFunctionDef
Decision = ast.If | ast.IfExp | ast.For | ast.While | ast.ExceptHandler | ast.match_case


def complexity(function: Function) -> int:
    decisions = 0
    for node in ast.walk(function):
        if isinstance(node, Decision):
            decisions += 1
        elif isinstance(node, ast.BoolOp):
            decisions += len(node.values) - 1
        elif isinstance(node, ast.comprehension):
            decisions += 1 + len(node.ifs)
    return 1 + decisions


def is_packed_assignment(node: ast.AST) -> bool:
    """Return whether this is `a, b = x, y`. A swap is none."""
    if not isinstance(node, ast.Assign):
        return False
    target = node.targets[0]
    if not (isinstance(target, ast.Tuple) and isinstance(node.value, ast.Tuple)):
        return False
    return set(map(ast.unparse, target.elts)) != set(map(ast.unparse, node.value.elts))


def habits_of(node: ast.AST) -> Iterator[str]:
    if is_packed_assignment(node):
        yield "assignments such as a, b = x, y"
    if isinstance(node, ast.IfExp):
        yield "conditional expressions"
    if isinstance(node, ast.Name) and node.id == "Any":
        yield "uses of Any"
    if isinstance(node, Function):
        if complexity(node) > HIGH_COMPLEXITY:
            yield f"functions of complexity above {HIGH_COMPLEXITY}"
        if complexity(node) > VERY_HIGH_COMPLEXITY:
            yield f"functions of complexity above {VERY_HIGH_COMPLEXITY}"
        is_long = node.end_lineno - node.body[0].lineno >= SHORT_FUNCTION
        if is_long and node.name != "__init__" and not ast.get_docstring(node):
            yield "long functions without a docstring"
    if isinstance(node, ast.ClassDef) and not ast.get_docstring(node):
        yield "classes without a docstring"


def docstring_lines(node: ast.AST) -> int:
    if isinstance(node, ast.Module | ast.ClassDef | Function) and ast.get_docstring(node):
        return node.body[0].end_lineno - node.body[0].lineno + 1
    return 0


def python_files(paths: list[Path]) -> Iterator[Path]:
    for path in paths:
        if path.is_dir():
            yield from sorted(path.rglob("*.py"))
        else:
            yield path


def main() -> None:
    paths = [Path(argument) for argument in sys.argv[1:]]
    places = defaultdict(list)
    classes = defaultdict(list)
    lines = 0
    documented = 0
    for file in python_files(paths or [PACKAGE]):
        source = file.read_text(encoding="utf-8")
        lines += source.count("\n")
        for node in ast.walk(ast.parse(source)):
            documented += docstring_lines(node)
            for habit in habits_of(node):
                places[habit].append(f"{file}:{node.lineno}")
            if isinstance(node, ast.ClassDef):
                classes[node.name.lstrip("_")].append(f"{file}:{node.lineno}")
    for name, homes in classes.items():
        if len(homes) > 1:
            places["class names that are defined more than once"].append(f"{name}: {', '.join(homes)}")

    print(f"{lines:,} lines, {documented / lines:.0%} of them in docstrings")
    for habit, found in sorted(places.items()):
        print(f"{len(found):5,} {habit} ({1000 * len(found) / lines:.1f} in 1,000 lines)")
        if paths:
            print(*(f"        {place}" for place in found), sep="\n")


if __name__ == "__main__":
    main()

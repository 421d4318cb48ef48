"""What a program can use of the library, as a line for each name, argument, attribute and column.

scripts/freeze.py runs this on a release too. So it asks the package for what it has, and assumes nothing.
"""

import dataclasses
import inspect

import qkpbb

BUILT_BY_USERS = ("Instance", "InputError")

# These objects serve qkpbb's own code too. Only the members that the manual names are promised.
DOCUMENTED_MEMBERS = {
    "Subproblem": "n items chosen constant profits pair_matrix pair_sums weights capacity",
    "Evaluation": "value if_zero if_one point warm rounds cuts cuts_inherited lp_iterations work",
    "a bound's meter": "passed remaining",
    "a waiting node": "bound depth free_items",
    "a node's context": "depth bound incumbent moments rng child_bound",
}

# The words that the manual gives for an argument of `solve`.
DOCUMENTED_WORDS = {
    "bound": "auto bc lp cpa1 cpa5 cpa10 hrw sdp",
    "branching": "auto common most-fractional pseudocost strong",
    "selection": "auto best-first plunge depth-first",
    "fixing": "auto none reduced-cost probing",
}

# A valid value for each of CPA's options.
BOUND_OPTIONS = {
    "cuts": False,
    "cut_threshold": 1e-4,
    "root_rounds": 5,
    "node_rounds": 2,
    "least_rounds": 1,
    "tailing": 0.1,
    "cut_age": 2,
    "sparse_cuts": False,
    "inherit_cuts": False,
    "reuse_basis": False,
    "lp_engine": "highs",
    "ranges": False,
}


def library_surface():
    """Yield the lines, in no order."""
    for name in qkpbb.__all__:
        yield from public_name(name)
    for name in ("read", "read_all"):
        yield from input_options(name)
    yield from attributes_of_objects()
    yield from given_to_plug_ins()
    yield from accepted_words()
    yield from table_columns()


def small_problem():
    return qkpbb.Instance([[5, 12, 0], [0, 8, 1], [0, 0, 9]], [3, 4, 4], 7, names=["tent", "stove", "rope"])


def takes(function, argument):
    return argument in inspect.signature(function).parameters


def arguments(name, function):
    """Yield how each argument may be passed, and its default."""
    parameters = inspect.signature(function).parameters.values()
    passed = [each for each in parameters if each.name != "self" and each.kind is not each.VAR_KEYWORD]
    for position, each in enumerate(passed):
        if each.kind is each.VAR_POSITIONAL:
            yield f"{name}(*) from position {position}"
        if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD):
            yield f"{name}({each.name}) at position {position}"
        if each.kind in (each.KEYWORD_ONLY, each.POSITIONAL_OR_KEYWORD):
            yield f"{name}({each.name}) by keyword"
        if each.default is not each.empty:
            yield f"{name}({each.name}) = {each.default!r}"


def public_name(name):
    value = getattr(qkpbb, name)
    yield name
    if inspect.isfunction(value) or name in BUILT_BY_USERS:
        yield from arguments(name, value)

    if name == "Status":
        yield from (f"Status.{status.name} = {status.value}" for status in value)
    elif name == "Bound":
        yield "Bound.evaluate"  # users write this method, so the names of its arguments are theirs
    elif name == "Evaluation":
        yield from evaluation_arguments()
    elif inspect.isclass(value) and name not in DOCUMENTED_MEMBERS:
        yield from class_members(name, value)


def evaluation_arguments():
    for member in DOCUMENTED_MEMBERS["Evaluation"].split():
        for line in arguments("Evaluation", qkpbb.Evaluation):
            if line.startswith(f"Evaluation({member})"):
                yield line


def class_members(name, kind):
    """Yield the class's attributes and methods, but none that it has from Python's own classes."""
    if issubclass(kind, Exception):
        yield from (f"{name} is a {base.__name__}" for base in kind.__mro__[1:-1])

    members = set()
    for base in kind.__mro__:
        if base.__module__.startswith("qkpbb"):
            members.update(vars(base), inspect.get_annotations(base))

    for member in members:
        if member.startswith("_"):
            continue
        yield f"{name}.{member}"
        value = getattr(kind, member, None)
        if inspect.isfunction(value) or inspect.ismethod(value):
            yield from arguments(f"{name}.{member}", value)


def attributes_of_objects():
    """Yield the attributes that only `__init__` sets, which the class does not show."""
    for made in (small_problem(), qkpbb.InputError("a cause")):
        for attribute in vars(made):
            if not attribute.startswith("_"):
                yield f"{type(made).__name__}.{attribute}"


def input_options(name):
    """Yield the keywords that a reader takes through its `**others`."""
    parameters = inspect.signature(getattr(qkpbb, name)).parameters
    if not any(each.kind is each.VAR_KEYWORD for each in parameters.values()):
        return

    from qkpbb.formats.options import ReadOptions  # the first release has none

    for option in dataclasses.fields(ReadOptions):
        if option.name not in parameters:
            yield f"{name}({option.name}) by keyword"
            yield f"{name}({option.name}) = {option.default!r}"


class Spy:
    """A bound and a selection rule that keeps what the search hands to it."""

    def __init__(self):
        self.given = {}

    def evaluate(self, sub, cutoff, meter, warm):
        self.given["Subproblem"] = sub
        self.given["a bound's meter"] = meter
        everything = abs(sub.constant) + abs(sub.profits).sum() + abs(sub.pair_matrix()).sum()
        self.given["Evaluation"] = qkpbb.Evaluation(value=everything + 1)
        return self.given["Evaluation"]

    def priority(self, node, context=None):
        self.given["a waiting node"] = node
        self.given["a node's context"] = context
        return 0


def given_to_plug_ins():
    """Yield the documented members of the objects that a real search hands to a user's classes."""
    spy = Spy()
    options = {"presolve": False, "heuristics": False}
    if takes(qkpbb.solve, "selection"):
        options["selection"] = spy
    qkpbb.solve(qkpbb.generate(8, 50, capacity_fraction=0.5), spy, **options)

    for name, given in spy.given.items():
        for member in DOCUMENTED_MEMBERS[name].split():
            if not hasattr(given, member):
                continue
            yield f"{name}.{member}"
            if inspect.ismethod(getattr(given, member)):
                yield from arguments(f"{name}.{member}", getattr(given, member))


def solve_accepts(**options):
    try:
        qkpbb.solve(small_problem(), **options)
    except qkpbb.InputError:
        return False
    return True


def accepted_words():
    for argument, words in DOCUMENTED_WORDS.items():
        for word in words.split():
            if takes(qkpbb.solve, argument) and solve_accepts(**{argument: word}):
                yield f"solve({argument}) takes {word}"
    for option, value in BOUND_OPTIONS.items():
        if solve_accepts(bound="cpa5", bound_options={option: value}):
            yield f"solve(bound_options) takes {option}"


def table_columns():
    problem = small_problem()
    options = {"solutions": 2} if takes(qkpbb.solve, "solutions") else {}
    result = qkpbb.solve(problem, **options)
    yield from (f"Result.to_dict key {key}" for key in result.to_dict())
    if "item_table" in qkpbb.__all__:
        yield from (f"item_table column {title}" for title in qkpbb.item_table(problem, result))
    if "split" in qkpbb.__all__:
        teams = qkpbb.split(problem, 2, False)
        yield from (f"item_table column {title}" for title in qkpbb.item_table(problem, teams))
    if "explain" in qkpbb.__all__:
        yield from (f"explain column {title}" for title in qkpbb.explain(problem, result))

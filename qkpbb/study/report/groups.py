"""Group a study's problems by their size, and by their density."""

from qkpbb.study.record import Study

GROUPS_TITLE = "By size and density"

_MAX_SIZES = 8  # with more different sizes, they are grouped by powers of two

# Each class and the percentage at which it ends. They lie around the benchmarks' 25, 50, 75 and 100.
_DENSITY_CLASSES = {
    "under 13": 12.5,
    "13 to 37": 37.5,
    "38 to 62": 62.5,
    "63 to 87": 87.5,
    "88 to 100": 101,
}


def problem_groups(study: Study) -> dict[str, list[str]]:
    """Return the problems' names under each group's title. A problem is in one group of each kind."""
    starts = {name: study.starts[name] for name in study.instances}
    sizes = sorted((start.n, name) for name, start in starts.items() if start.n is not None)
    densities = sorted((start.density, name) for name, start in starts.items() if start.density is not None)
    has_many_sizes = len(dict(sizes)) > _MAX_SIZES

    groups: dict[str, list[str]] = {}
    for n, name in sizes:
        size = _size_class(n) if has_many_sizes else str(n)
        groups.setdefault(f"{size} items", []).append(name)
    for density, name in densities:
        groups.setdefault(f"density {_density_class(density)}%", []).append(name)
    return groups


def _size_class(n: int) -> str:
    """Name the range between two powers of two that holds n, as in "64 to 127"."""
    next_power = 2 ** n.bit_length()
    return f"{next_power // 2} to {next_power - 1}"


def _density_class(density: float) -> str:
    return next(title for title, end in _DENSITY_CLASSES.items() if density < end)

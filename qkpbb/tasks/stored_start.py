"""Choose the start of a run from a file of solutions, which may hold one for each of several capacities."""

from qkpbb.errors import InputError
from qkpbb.formats.solution import loaded, read_solutions
from qkpbb.problem.instance import Instance, faults_of


def starts_in(path: str, instances: list[Instance], will_repair: bool) -> list[list[int] | None]:
    """Return a start for each instance, which differ in their capacity alone.

    It is the file's best solution that fits. If none does, it is the lightest if that will be repaired, and
    else None. A file that gives no start at all is an error.
    """
    choices = [solution.items for solution in read_solutions(loaded(path), instances[0])]
    lightest = min(choices, key=instances[0].weight)
    fallback = lightest if will_repair else None

    starts = []
    for instance in instances:
        fitting = filter(instance.fits, choices)
        starts.append(max(fitting, key=instance.value, default=fallback))

    if all(start is None for start in starts):
        roomiest = max(instances, key=lambda instance: instance.capacity or 0)
        fault = faults_of(roomiest, lightest)[0]
        raise InputError(f"the start is infeasible: {fault}; --repair-start mends it", file=path)
    return starts

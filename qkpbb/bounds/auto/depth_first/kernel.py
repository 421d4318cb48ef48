"""The search itself: bound a level's candidates, pick the next child, and go down or back.

One loop serves three tasks, which differ only in how the next child is picked:

    searching  each candidate whose bound reaches the target, from the last to the first
    probing    one of those at random, and after a leaf back to the root
    filling    at level 0 each item, from the smallest doll up; below that, as in searching

Start reading at `advance`. It stands last, since it is compiled as soon as it is defined.
"""

import numpy as np

from qkpbb.bounds.auto.depth_first.colouring import bound_by_colouring
from qkpbb.bounds.auto.depth_first.dolls import bound_by_dolls
from qkpbb.bounds.auto.depth_first.model import DenseNode
from qkpbb.bounds.auto.depth_first.rules import (
    MENDERS,
    NO_ROW,
    add_to_activities,
    drop_rule_breakers,
    hardest_broken_row,
)
from qkpbb.bounds.auto.depth_first.stack import (
    CURSOR,
    ESTIMATE,
    FIRST_CHILD,
    FOUND,
    FRESH,
    ITEM,
    LEVEL,
    MULTIPLICITY,
    NEXT_SLOT,
    PROBES,
    RANDOM,
    ROOM,
    SIZE,
    TARGET,
    SearchStack,
    SearchTask,
)
from qkpbb.runtime.jit import inlined, lean_kernel
from qkpbb.runtime.random_numbers import random_bits

# The counted work, in roughly nanoseconds. Set by hand, and compiled into the kernel.
_WORK_PER_LEVEL = 40.0
_WORK_PER_CANDIDATE = 4
_WORK_PER_ROW = 3
_WORK_PER_ROW_ENTRY = 8
_WORK_PER_COLOURED_ENTRY = 1.5
_WORK_PER_RETURN = 10


@inlined
def _process_level(model: DenseNode, task: SearchTask, stack: SearchStack, level: int) -> float:
    """Keep the chosen items if they are a solution, and bound the candidates. Return the work."""
    rules = model.rules
    size = stack.levels[level, SIZE]
    work = _WORK_PER_LEVEL + _WORK_PER_CANDIDATE * size

    broken_row = NO_ROW
    if len(rules.low) > 0:
        entry_work = _WORK_PER_ROW_ENTRY * size * len(rules.rows) / len(model.weights)
        work += _WORK_PER_ROW * len(rules.low) + entry_work
        size = drop_rule_breakers(
            rules, stack.activities, stack.reach, stack.candidates[level], stack.gains[level], size
        )
        broken_row = hardest_broken_row(rules, stack.activities, stack.reach)
        if broken_row != NO_ROW and stack.reach[broken_row, MENDERS] == 0:
            size = 0

    is_solution = broken_row == NO_ROW and level >= task.min_count
    if is_solution and stack.values[level] >= stack.totals[TARGET] and not task.is_probing:
        _keep_solution(task, stack, level)

    first_child = 0
    if size < max(1, task.min_count - level):
        size = 0
    elif len(task.dolls) > 0:
        size = bound_by_dolls(task, stack, level, size)
    else:
        work += _WORK_PER_COLOURED_ENTRY * size * size
        first_child = bound_by_colouring(model, stack, level, size, task.min_count, broken_row)

    stack.levels[level, SIZE] = size
    stack.levels[level, FIRST_CHILD] = first_child
    stack.levels[level, CURSOR] = 0 if task.is_filling and level == 0 else size
    return work


@inlined
def _keep_solution(task: SearchTask, stack: SearchStack, level: int) -> None:
    """Keep the chosen items. Once all slots are full, they replace the worst, and the target rises."""
    values = stack.solution_values
    slots = len(values)
    slot = stack.counters[NEXT_SLOT]
    values[slot] = stack.values[level]
    if not task.is_filling:  # the table needs only the value
        for item in range(stack.solutions.shape[1]):
            stack.solutions[slot, item] = False
        for k in range(level):
            stack.solutions[slot, stack.levels[k, ITEM]] = True

    found = min(stack.counters[FOUND] + 1, slots)
    stack.counters[FOUND] = found
    if found < slots:
        stack.counters[NEXT_SLOT] = found
        return

    worst = 0
    for k in range(slots):
        if values[k] < values[worst]:
            worst = k
    stack.counters[NEXT_SLOT] = worst
    stack.totals[TARGET] = max(stack.totals[TARGET], values[worst] + task.margins.step - task.margins.error)


@inlined
def _next_child(stack: SearchStack, level: int) -> int:
    """Return the place of the next candidate whose bound reaches the target, or one before FIRST_CHILD."""
    needed = stack.totals[TARGET] - stack.values[level]
    place = stack.levels[level, CURSOR] - 1
    while place >= stack.levels[level, FIRST_CHILD] and stack.bounds[level, place] < needed:
        place -= 1
    stack.levels[level, CURSOR] = max(place, 0)
    return place


@inlined
def _random_child(stack: SearchStack, level: int) -> int:
    """Return the place of a random candidate whose bound reaches the target, or -1 if there is none.

    That child stands for all of them in the probe's estimate.
    """
    needed = stack.totals[TARGET] - stack.values[level]
    children = 0
    place = -1
    for k in range(stack.levels[level, FIRST_CHILD], stack.levels[level, SIZE]):
        draw = random_bits(stack.counters, RANDOM)
        if stack.bounds[level, k] >= needed:
            children += 1
            if draw % children == 0:  # so each child so far is equally likely
                place = k
    stack.totals[MULTIPLICITY] *= children
    return place


@inlined
def _next_doll(task: SearchTask, stack: SearchStack) -> int:
    """Write the last doll's value into the table. Return the place of the next doll's last item, or -1.

    Here the cursor counts upwards. The best value so far is that of the last doll, which contains all others.
    """
    place = stack.levels[0, CURSOR]
    if place > 0:
        last_item = stack.candidates[0, place - 1]
        task.dolls[last_item, task.max_count] = stack.solution_values[0] + task.margins.doubt
    stack.levels[0, CURSOR] = place + 1
    return place if place < stack.levels[0, SIZE] else -1


@inlined
def _choose(model: DenseNode, task: SearchTask, stack: SearchStack, level: int, place: int) -> None:
    """Choose a candidate, and set up the next level with the earlier candidates that can go with it."""
    candidates = stack.candidates[level]
    gains = stack.gains[level]
    item = np.uint32(candidates[place])  # unsigned indices need no test for wraparound
    room = stack.levels[level, ROOM] - model.weights[item]

    size = 0
    if level + 1 < task.max_count:
        # The next item must leave room for those that the count needs after it.
        max_weight = room - model.lightest[max(0, task.min_count - level - 2)]
        next_candidates = stack.candidates[level + 1]
        next_gains = stack.gains[level + 1]
        for k in range(np.uint64(place)):
            # Each is written, and counts only if it fits. That spares a branch.
            other = np.uint32(candidates[k])
            pair = model.pairs[item, other]
            next_candidates[np.uint64(size)] = other
            next_gains[np.uint64(size)] = gains[k] + pair
            size += (pair > -np.inf) & (model.weights[other] <= max_weight)

    add_to_activities(model.rules, stack.activities, candidates[place], 1)
    stack.levels[level, ITEM] = item
    stack.values[level + 1] = stack.values[level] + gains[place]
    stack.levels[level + 1, SIZE] = size
    stack.levels[level + 1, CURSOR] = FRESH
    stack.levels[level + 1, ROOM] = room


@inlined
def _go_back(model: DenseNode, task: SearchTask, stack: SearchStack, level: int) -> int:
    """Leave a level that has no child left, and return the new level: the one above, or 0 after a probe."""
    new_level = 0 if task.is_probing else level - 1
    for k in range(max(new_level, 0), level):
        add_to_activities(model.rules, stack.activities, stack.levels[k, ITEM], -1)
    stack.counters[PROBES] += 1
    stack.totals[MULTIPLICITY] = 1.0
    return new_level


@lean_kernel
def advance(model: DenseNode, task: SearchTask, stack: SearchStack, budget: float) -> float:
    """Go on with a run until it is finished or the budget of work is spent. Return the work done."""
    work = 0.0
    level = stack.counters[LEVEL]
    while level >= 0 and work < budget:
        if stack.levels[level, CURSOR] == FRESH:
            cost = _process_level(model, task, stack, level)
            work += cost
            stack.totals[ESTIMATE] += stack.totals[MULTIPLICITY] * cost

        if task.is_filling and level == 0:
            place = _next_doll(task, stack)
        elif task.is_probing:
            place = _random_child(stack, level)
        else:
            place = _next_child(stack, level)

        if place < stack.levels[level, FIRST_CHILD]:
            level = _go_back(model, task, stack, level)
            work += _WORK_PER_RETURN
        elif model.weights[stack.candidates[level, place]] <= stack.levels[level, ROOM]:
            # Only a doll's last item can be too heavy, since each has its turn.
            _choose(model, task, stack, level, place)
            level += 1
    stack.counters[LEVEL] = level
    return work

"""Primal and dual integrals, after Berthold, "Measuring the impact of primal heuristics" (2013).

With z the best value known, the gap of a value v is

    gap(v) = |v - z| / max(|v|, |z|),   or 1 if there is no v yet or its sign is not z's.

The primal integral is that of the incumbent's gap, from 0 to the time limit. The dual integral is the same
for the upper bound. Both are in seconds. A proof ends them; a run that was stopped keeps its last gap.
"""

from qkpbb.study.record import History, Run, Study


def primal_integral(study: Study, run: Run) -> float | None:
    """Return a run's primal integral. A study before format 4 kept no incumbents, so it has none."""
    if run.objective is not None and not run.incumbents:
        return None
    return _integral(study, run, run.incumbents)


def dual_integral(study: Study, run: Run) -> float | None:
    """Return a run's dual integral."""
    return _integral(study, run, run.history)


def _integral(study: Study, run: Run, history: History) -> float | None:
    """Integrate the gap of a step function. There is none without a tree, or without any solution."""
    best = study.best_value(run.instance)
    if best is None or study.settings.root_only:
        return None
    end = study.settings.time_limit
    if run.is_solved and run.seconds is not None:
        end = min(end, run.seconds)

    total = 0.0
    since = 0.0
    gap = 1.0
    for moment, value in history:
        now = min(moment, end)
        total += gap * (now - since)
        since = now
        gap = _gap(value, best)
    return total + gap * (end - since)


def _gap(value: float, best: float) -> float:
    """Return Berthold's gap, which is from 0 to 1."""
    if value == best:
        return 0.0
    if value * best < 0:
        return 1.0
    return abs(value - best) / max(abs(value), abs(best))

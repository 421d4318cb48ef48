"""Explain why a bound's root gap is above that of a bound which is weaker in theory."""

from itertools import permutations

from qkpbb.bounds.registry import BC, CPA, HRW, LP, kind_of
from qkpbb.bounds.variant import split_label
from qkpbb.study.record import Study
from qkpbb.study.report.cells import VISIBLE_GAP

# At convergence, each of these bounds is at least as tight as those that are listed for it.
_WEAKER = {LP: (BC,), CPA: (BC, LP, HRW)}

_CAUSE_AT_THE_ROOT = "a bound ends at the time limit, at its limit on rounds, or once its rounds gain little"
_CAUSE_IN_A_TREE = (
    "in a tree a bound stops its rounds once more of them would not prune the node, and first-order "
    "steps leave the LP itself unfinished. Each bound also fixes other items at the root"
)


def ranking_note(study: Study) -> str:
    """Return sentences to append to a table's note, with a space before them; or "" if all is in order."""
    cases = _cases_out_of_order(study)
    if not cases:
        return ""

    cause = _CAUSE_AT_THE_ROOT if study.settings.root_only else _CAUSE_IN_A_TREE
    note = f" Among root gaps, {'; '.join(cases)}. That cannot be at convergence, but {cause}."
    if any("hrw" in case for case in cases):
        note += " With rules, hrw also has products of its own."
    return note


def _cases_out_of_order(study: Study) -> list[str]:
    """Describe each pair of variants whose root gaps are visibly the wrong way round on some problem."""
    names = {name: split_label(label)[0] for name, label in study.variants.items()}
    without_cuts = [name for name, label in study.variants.items() if split_label(label)[1].get("cuts") == 0]
    names |= dict.fromkeys(without_cuts, LP.name)
    cases = []
    for tight, loose in permutations(study.bounds, 2):
        if kind_of(names[loose]) not in _WEAKER.get(kind_of(names[tight]), ()):
            continue
        above = sum(
            study.root_gap(run) > study.root_gap(other) + VISIBLE_GAP
            for run, other in study.paired_runs(tight, loose)
        )
        if above:
            cases.append(f"{tight}'s is above {loose}'s on {above} of {len(study.runs_with(tight))}")
    return cases

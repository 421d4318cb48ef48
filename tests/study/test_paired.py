"""Paired tests, on runs that are made up."""

import numpy as np
import pytest
from scipy.stats import wilcoxon

from qkpbb.study import paired
from qkpbb.study.paired import Conclusion
from qkpbb.study.record import Run
from qkpbb.study.report.comparison import comparison_tables
from tests.study.helpers import made_up_study


def study_of(seconds, stopped=(), sittings=None):
    """Make up a study from each variant's times, with a row for each problem and a column for each order."""
    count = len(next(iter(seconds.values())))
    study = made_up_study([str(k) for k in range(count)], list(seconds), value=1)
    for bound, table in seconds.items():
        for (k, order), time in np.ndenumerate(np.reshape(table, (count, -1))):
            status = "time_limit" if (bound, k) in stopped else "optimal"
            figures = {"seconds": time, "nodes": round(100 * time), "sitting": (sittings or {}).get(bound, 1)}
            study.add(Run(instance=str(k), bound=bound, status=status, permutation=order, **figures))
    return study


def in_time(study):
    return paired.differences(study, paired.time_measure(study))


def test_holms_correction():
    assert paired.holm([0.04, 0.01, 0.03, 0.6]) == pytest.approx([0.09, 0.04, 0.09, 0.6])


def test_the_figures_follow_their_definitions():
    rng = np.random.default_rng(0)
    base = rng.uniform(0.5, 5, (12, 3))
    slow = base * rng.lognormal(0.4, 0.5, base.shape)
    difference, twin = in_time(study_of({"base": base, "slow": slow, "twin": base}))

    base_logs, slow_logs = (np.log(table + 0.01).mean(axis=1) for table in (base, slow))
    ratio = (np.exp(slow_logs.mean()) - 0.01) / (np.exp(base_logs.mean()) - 0.01)
    assert difference.ratio == pytest.approx(ratio)
    assert 1 < difference.low < ratio < difference.high
    assert difference.p == pytest.approx(2 * wilcoxon(slow_logs - base_logs).pvalue)
    assert difference.losses == (slow_logs - base_logs > np.log(1.03)).sum()
    assert difference.verdict is Conclusion.MORE
    assert (twin.wins, twin.losses, twin.ratio, twin.p) == (0, 0, 1, 1)


def test_many_orders_of_few_problems_establish_nothing():
    base = np.ones((3, 30))
    (difference,) = in_time(study_of({"base": base, "fast": base / 2}))
    assert (difference.problems, difference.wins, difference.verdict) == (3, 3, Conclusion.TOO_FEW)


@pytest.mark.parametrize(
    ("scale", "factor", "sitting", "verdict"),
    [
        (1, 1.02, 1, Conclusion.NEGLIGIBLE),
        (1, 1.1, 1, Conclusion.MORE),
        (1, 1.1, 2, Conclusion.NEGLIGIBLE),
        (1, 0.5, 2, Conclusion.LESS),
        (0.001, 1.1, 1, Conclusion.NEGLIGIBLE),
    ],
)
def test_a_steady_but_tiny_difference_in_time_is_not_established(scale, factor, sitting, verdict):
    base = scale * np.linspace(1, 2, 20)
    (difference,) = in_time(study_of({"base": base, "other": factor * base}, sittings={"other": sitting}))
    assert difference.p < 0.001
    assert difference.verdict is verdict


def test_twins_with_a_noisy_clock_are_seldom_told_apart():
    rng = np.random.default_rng(1)
    verdicts = []
    for _ in range(40):
        times = rng.lognormal(size=(20, 1)) * rng.lognormal(0, 0.1, (2, 20, 3))
        (difference,) = in_time(study_of({"base": times[0], "twin": times[1]}))
        verdicts.append(difference.verdict)
    assert not {Conclusion.LESS, Conclusion.MORE} & set(verdicts)


def test_a_stopped_run_counts_against_its_own_side():
    base = np.linspace(1, 2, 14)
    seconds = {"base": base, "other": base / 2}
    for stopped, verdict in (
        ([("other", k) for k in range(4)], Conclusion.NOT_ESTABLISHED),
        ([("base", k) for k in range(4)], Conclusion.LESS),
        ([(bound, k) for k in range(4) for bound in seconds], Conclusion.LESS),
    ):
        study = study_of(seconds, stopped)
        for measure in paired.measures_of(study):
            (difference,) = paired.differences(study, measure)
            assert difference.verdict is verdict
            assert difference.losses == 0


def test_each_variant_gets_one_sentence():
    base = np.linspace(1, 2, 14)
    verdicts, _ = comparison_tables(study_of({"base": base, "twin": base, "slow": 2 * base}))
    assert verdicts.rows == [
        ["twin against base: a difference in nodes or time is not established."],
        ["slow against base: it is established that it needs more nodes and is slower."],
    ]

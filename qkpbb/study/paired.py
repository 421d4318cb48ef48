"""Whether a variant differs from the baseline, in a measure such as nodes or time.

Runs are paired by their problem, their order of the items and their seed. The pairs of one problem are not
independent, so each problem gives one number: with s the measure's shift,

    d = the mean over its pairs of log(variant + s) - log(baseline + s).

Wilcoxon's signed-rank test asks whether these d lie around 0, and Holm's method corrects for the number of
variants. The ratio is that of the shifted geometric means, and its interval comes from resampling problems.

A run that was stopped would have needed more, and no one knows how much. So each d has a least and a most
value, of which one may be infinite, and a claim is tested on the end that speaks against it. A pair whose
runs were both stopped says nothing, and is left out.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from qkpbb.runtime.arrays import Floats, Matrix
from qkpbb.study.record import Run, Study


@dataclass(frozen=True)
class PairedParameters:
    """When a difference counts. Set by hand; docs/studies.md states them."""

    level: float = 0.05  # of the test; the interval has the rest
    resamples: int = 10_000
    nodes_shift: float = 10
    seconds_shift: float = 0.01
    gap_shift: float = 0.1  # in percent
    negligible_time: float = 0.03  # a share
    negligible_time_apart: float = 0.25  # if the two were timed in different sittings
    negligible_seconds: float = 0.001
    negligible_gap: float = 0.01  # a share


PARAMETERS = PairedParameters()

Pair = tuple[Run, Run]  # the variant's run, and the baseline's


@dataclass(frozen=True, kw_only=True)
class Measure:
    """A figure of each run, of which less is better.

    Attributes:
        name: for tables.
        value: of a run. If `is_cut_short`, a stopped run would have had more.
        averages_stopped: whether stopped runs count in the ratio, with their values so far.
        negligible, negligible_apart: the share up to which two values count as equal, within a sitting and
            across sittings.
        negligible_amount: the same, in the measure's unit.
    """

    name: str
    value: Callable[[Run], float]
    shift: float
    is_cut_short: bool = True
    averages_stopped: bool = True
    negligible: float = 0.0
    negligible_apart: float = 0.0
    negligible_amount: float = 0.0


def nodes_measure() -> Measure:
    """Return the size of the tree. Only whole trees are averaged."""
    return Measure(
        name="nodes", value=lambda run: run.nodes or 0, shift=PARAMETERS.nodes_shift, averages_stopped=False
    )


def time_measure(study: Study) -> Measure:
    """Return the seconds. A run that failed counts with the time limit."""
    return Measure(
        name="time",
        value=lambda run: study.settings.time_limit if run.seconds is None else run.seconds,
        shift=PARAMETERS.seconds_shift,
        negligible=PARAMETERS.negligible_time,
        negligible_apart=PARAMETERS.negligible_time_apart,
        negligible_amount=PARAMETERS.negligible_seconds,
    )


def gap_measure(study: Study) -> Measure:
    """Return the root gap, as it stood when the run ended."""
    return Measure(
        name="gap",
        value=lambda run: abs(study.root_gap(run)),
        shift=PARAMETERS.gap_shift,
        is_cut_short=False,
        negligible=PARAMETERS.negligible_gap,
        negligible_apart=PARAMETERS.negligible_gap,
    )


def measures_of(study: Study) -> list[Measure]:
    """Return the measures in which a study's variants are compared."""
    first = gap_measure(study) if study.settings.root_only else nodes_measure()
    return [first, time_measure(study)]


class Conclusion(Enum):
    """What the runs say of a difference."""

    LESS = auto()
    MORE = auto()
    NEGLIGIBLE = auto()  # it passes the test, but may be too small to matter
    NOT_ESTABLISHED = auto()
    TOO_FEW = auto()  # no outcome on so few problems could pass the test


@dataclass(frozen=True, kw_only=True)
class Difference:
    """How one variant does against the baseline, in one measure.

    Attributes:
        problems, wins, losses: those that count, and those where the variant surely needs less or more.
        stopped, stopped_of_baseline: how many of the paired runs were not solved.
        ratio, low, high: of the variant's mean to the baseline's, with its interval. NaN if unknown.
        amount: the variant's mean less the baseline's.
        p: two-sided, after Holm's correction.
        is_less: the direction that the test favours.
        is_apart: whether most pairs were run in different sittings.
    """

    variant: str
    measure: Measure
    problems: int
    wins: int
    losses: int
    stopped: int
    stopped_of_baseline: int
    ratio: float
    low: float
    high: float
    amount: float
    p: float
    is_less: bool
    is_apart: bool

    @property
    def verdict(self) -> Conclusion:
        """Established, if the test passes and the whole interval lies beyond what is negligible."""
        if 2 * 0.5**self.problems >= PARAMETERS.level:
            return Conclusion.TOO_FEW
        has_same_direction = self.high < 1 if self.is_less else self.low > 1
        if self.p >= PARAMETERS.level or not has_same_direction:
            return Conclusion.NOT_ESTABLISHED

        share = self.measure.negligible_apart if self.is_apart else self.measure.negligible
        is_near = self.high * (1 + share) >= 1 and self.low <= 1 + share
        if is_near or abs(self.amount) < self.measure.negligible_amount:
            return Conclusion.NEGLIGIBLE
        return Conclusion.LESS if self.is_less else Conclusion.MORE


class _Range(NamedTuple):
    """The least and the most that a problem's d can be."""

    least: float
    most: float


def differences(study: Study, measure: Measure) -> list[Difference]:
    """Compare each variant but the first with the first."""
    baseline, *others = study.bounds
    found = [_difference(study, measure, variant, baseline) for variant in others]
    corrected = holm([each.p for each in found])
    return [replace(each, p=p) for each, p in zip(found, corrected, strict=True)]


def holm(p_values: list[float]) -> list[float]:
    """Correct m p-values: multiply the k-th smallest by m - k + 1, and keep them in order."""
    corrected = [1.0] * len(p_values)
    largest = 0.0
    for rank, place in enumerate(np.argsort(p_values)):
        largest = max(largest, (len(p_values) - rank) * p_values[place])
        corrected[place] = min(1.0, largest)
    return corrected


def _difference(study: Study, measure: Measure, variant: str, baseline: str) -> Difference:
    """Compare two variants, as yet without Holm's correction."""
    by_problem = [study.paired_repeats(name, variant, baseline) for name in study.instances]
    pairs = [pair for each in by_problem for pair in each]
    telling = [[pair for pair in each if _is_telling(pair, measure)] for each in by_problem]
    telling = [each for each in telling if each]

    least, most = np.reshape([_range_of(each, measure) for each in telling], (-1, 2)).T
    p_less = _p_below_zero(most)
    p_more = _p_below_zero(-least)
    tie = math.log1p(measure.negligible)

    logs = _mean_logs(telling, measure)
    mean, mean_of_baseline = _means(logs, measure.shift) if len(logs) else (math.nan, math.nan)
    low, high = _interval(logs, measure.shift)
    return Difference(
        variant=variant,
        measure=measure,
        problems=len(telling),
        wins=int((most < -tie).sum()),
        losses=int((least > tie).sum()),
        stopped=sum(not run.is_solved for run, _ in pairs),
        stopped_of_baseline=sum(not base.is_solved for _, base in pairs),
        ratio=float(_ratios(np.array([mean, mean_of_baseline]))),
        low=low,
        high=high,
        amount=mean - mean_of_baseline,
        p=min(1.0, 2 * min(p_less, p_more)),
        is_less=p_less < p_more,
        is_apart=2 * sum(run.sitting != base.sitting for run, base in pairs) > len(pairs),
    )


def _is_telling(pair: Pair, measure: Measure) -> bool:
    """Return whether a pair says anything about which variant needs less."""
    has_values = all(math.isfinite(measure.value(run)) for run in pair)
    return has_values and not (measure.is_cut_short and not any(run.is_solved for run in pair))


def _logs(pairs: list[Pair], measure: Measure) -> Floats:
    """Return the mean of log(value + shift) over some pairs, for the variant and for the baseline."""
    values = np.array([[measure.value(run) for run in pair] for pair in pairs], float)
    return np.log(values + measure.shift).mean(axis=0)


def _range_of(pairs: list[Pair], measure: Measure) -> _Range:
    """Return what one problem's d can be."""
    of_variant, of_baseline = _logs(pairs, measure)
    d = round(of_variant - of_baseline, 12)  # equal values in another order are a tie
    if not measure.is_cut_short:
        return _Range(d, d)
    least = d if all(base.is_solved for _, base in pairs) else -math.inf
    most = d if all(run.is_solved for run, _ in pairs) else math.inf
    return _Range(least, most)


def _p_below_zero(values: Floats) -> float:
    """Return the one-sided p of Wilcoxon's test. Zeros are dropped, and infinite values rank highest."""
    from scipy.stats import wilcoxon  # only now, since it loads slowly

    values = values[values != 0]
    if not (values < 0).any():
        return 1.0
    beyond = np.abs(values[np.isfinite(values)]).max(initial=0) + 1
    return float(wilcoxon(values.clip(-beyond, beyond), alternative="less").pvalue)


def _mean_logs(by_problem: list[list[Pair]], measure: Measure) -> Matrix:
    """Return a row of `_logs` for each problem that counts in the ratio."""
    if not measure.averages_stopped:
        by_problem = [each for each in by_problem if all(run.is_solved for pair in each for run in pair)]
    return np.reshape([_logs(pairs, measure) for pairs in by_problem], (-1, 2))


def _means(logs: Matrix, shift: float) -> Floats:
    """Return the two shifted geometric means over the problems, which are the last axis but one."""
    return (np.exp(logs.mean(axis=-2)) - shift).round(12)


def _ratios(means: Floats) -> Floats:
    """Divide the variant's means by the baseline's. Two that are both 0 are equal."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(means[..., 0] == means[..., 1], 1.0, means[..., 0] / means[..., 1])


def _interval(logs: Matrix, shift: float) -> tuple[float, float]:
    """Return the ratio's percentile interval, from problems that are drawn with replacement."""
    count = len(logs)
    if count < 2:
        return math.nan, math.nan
    drawn = np.random.default_rng(0).integers(count, size=(PARAMETERS.resamples, count))
    ratios = _ratios(_means(logs[drawn], shift))
    low, high = np.quantile(ratios, [PARAMETERS.level / 2, 1 - PARAMETERS.level / 2], method="nearest")
    return float(low), float(high)

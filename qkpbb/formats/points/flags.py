"""What --points, --metric and --distance-factor say, for every kind of file."""

from dataclasses import replace
from decimal import Decimal

from qkpbb.formats.parsed import Coordinates, Parsed
from qkpbb.formats.source import Source
from qkpbb.formats.tables.units import amount_in_flag
from qkpbb.problem.metrics import known_metric
from qkpbb.runtime.arrays import Matrix


def asked_columns(source: Source) -> list[str]:
    """Return the titles or places that --points names, which may be none."""
    asked = source.options.points
    if asked is None or asked is True:
        return []
    texts = asked.split(",") if isinstance(asked, str) else map(str, asked)
    return [text.strip() for text in texts if text.strip()]


def distance_factor(source: Source) -> float | Decimal:
    """Return what a pair earns for each unit of distance."""
    factor = source.options.distance_factor
    if isinstance(factor, str):
        return amount_in_flag(factor, "--distance-factor", source.options.decimal)
    return 1 if factor is None else factor


def with_points(source: Source, items: Parsed, coordinates: Matrix, usual_metric: str) -> Parsed:
    """Give the items their coordinates, under the metric that is asked for or else the usual one."""
    metric = known_metric(source.options.metric or usual_metric)
    source.guess(metric=metric)
    source.account.uses[-1] += f", with {metric} distances"
    return replace(items, points=Coordinates(coordinates, metric, distance_factor(source)))

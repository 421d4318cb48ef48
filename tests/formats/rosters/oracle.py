"""Made-up rosters, and their best splits by enumeration. Nothing here comes from qkpbb."""

import csv
import random
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import product

NAMES = ["Ada", "Ben Ito", "Zoë", "Lee, Ann", "D'Arcy", "Mary-Jo", "Kit and Co", "Hal", "Ivo/Jr"]
SEPARATORS = [",", ", ", ";", " ; ", "|", " / ", "\n", " and ", " & "]


@dataclass
class Job:
    """A roster, by its columns, and what is asked of it."""

    names: list
    wishes: dict  # by title, for each row the rows that it names
    home: list
    numbers: dict  # by title; None is a blank
    categories: dict
    points: dict = field(default_factory=dict)  # by title
    least: int = 0
    together: bool = False
    balance: dict = field(default_factory=dict)  # the weights, by title
    keep: dict = field(default_factory=dict)  # teams from 1, by row
    sizes: tuple = (0, 0)
    earlier_teams: list = field(default_factory=list)  # no two of one meet again


def made_up(seed, n=7):
    rng = random.Random(seed)
    names = rng.sample(NAMES, n) if seed % 4 else [str(k) for k in rng.sample(range(1, 30), n)]
    wishes = {
        title: [[rng.randrange(n) for _ in range(rng.randint(0, most))] for _ in range(n)]
        for title, most in (("first", 1), ("others", 3), ("avoid", 1))
    }
    return Job(
        names,
        wishes,
        home=[rng.choice(["Oak Lane", "Elm", None, None, None, None]) for _ in range(n)],
        numbers={"mark": [rng.choice([None, *(Fraction(k, 2) for k in range(-3, 12))]) for _ in range(n)]},
        categories={"side": [rng.choice(["left", "far right", "left", "mid", None]) for _ in range(n)]},
    )


def write(job, path, seed):
    """Save the roster as a careless person would type it."""
    rng = random.Random(seed)
    delimiter = rng.choice(",;\t")

    def typed(text):
        if text is None:
            return rng.choice(["", " "])
        text = rng.choice([str, str.upper, str.lower])(text).replace(" ", rng.choice([" ", "  "]))
        return rng.choice(["", " "]) + text + rng.choice(["", "  "])

    def number(value):
        text = "" if value is None else str(float(value))
        return text.replace(".", ",") if delimiter == ";" else text

    columns = {"name": job.names, "home": list(map(typed, job.home))}
    for title, rows in job.wishes.items():
        columns[title] = [rng.choice(SEPARATORS).join(typed(job.names[k]) for k in row) for row in rows]
    columns["mark"] = list(map(number, job.numbers["mark"]))
    columns["side"] = list(map(typed, job.categories["side"]))
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter=delimiter).writerows([columns, *zip(*columns.values(), strict=True)])


def points_by_name(job, row, sign):
    """Return a row's wishes of one sign. A name counts once, with its most points."""
    found = {}
    for title, points in job.points.items():
        for other in job.wishes[title][row]:
            if other != row and sign * points > 0:
                found[other] = max(found.get(other, 0), points, key=abs)
    return found


def imbalance(job, title, team):
    """Return the squared sum of the centred column, or of its indicators, over their variance."""
    if title in job.numbers:
        columns = [job.numbers[title]]
    else:
        cells = job.categories[title]
        if len(set(cells) - {None}) == 1:  # a column of ticks, in which blanks count
            cells = [cell or "blank" for cell in cells]
        columns = [[cell and int(cell == kind) for cell in cells] for kind in set(cells) - {None}]
    squares = 0
    variance = 0
    for column in columns:
        given = [value for value in column if value is not None]
        mean = Fraction(sum(given), len(given))
        variance += sum((value - mean) ** 2 for value in given) / len(given)
        squares += sum(column[row] - mean for row in team if column[row] is not None) ** 2
    return squares / variance if variance else 0


def team_value(job, team):
    """Return what a team earns, or None if it breaks a rule."""
    if not job.sizes[0] <= len(team) <= job.sizes[1]:
        return None
    if any(len(set(team) & set(earlier)) > 1 for earlier in job.earlier_teams):
        return None
    value = 0
    for row in team:
        wanted = points_by_name(job, row, 1)
        if len(wanted.keys() & team) < min(job.least, len(wanted)):
            return None
        family = [other for other, home in enumerate(job.home) if home and home == job.home[row]]
        if job.together and not set(family) <= set(team):
            return None
        for named in (wanted, points_by_name(job, row, -1)):
            value += sum(points for other, points in named.items() if other in team)
    return value - sum(weight * imbalance(job, title, team) for title, weight in job.balance.items())


def all_team_values(job):
    rows = range(len(job.names))
    teams = (tuple(row for row in rows if marks[row]) for marks in product((0, 1), repeat=len(rows)))
    return {team: team_value(job, team) for team in teams}


def best_split(job, team_count):
    """Return the most that so many teams earn, or None if there is no split."""
    values = {frozenset(team): value for team, value in all_team_values(job).items() if value is not None}
    best_of = {frozenset(): 0}  # by the rows that the first teams hold
    for number in range(1, team_count + 1):
        kept = {row for row, team in job.keep.items() if team == number}
        earlier = best_of
        best_of = {}
        for (placed, earned), (team, value) in product(earlier.items(), values.items()):
            if not placed & team and kept <= team:
                best_of[placed | team] = max(best_of.get(placed | team, earned + value), earned + value)
    if max(job.keep.values(), default=0) > team_count:
        return None
    return best_of.get(frozenset(range(len(job.names))))


def best_of_fewest(job):
    """Return the fewest teams that hold everyone and what they earn, or None twice."""
    for team_count in range(1, len(job.names) + 1):
        value = best_split(job, team_count)
        if value is not None:
            return team_count, value
    return None, None

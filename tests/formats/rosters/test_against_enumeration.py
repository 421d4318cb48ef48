"""The flags of rosters, alone and together, give what their definitions say."""

import csv
import json
import random
from fractions import Fraction
from itertools import chain, product

import pandas as pd
import polars as pl
import pytest

import qkpbb
from qkpbb.tasks.split.balance_bound import balance_bound
from qkpbb.tasks.split.problem import SplitProblem
from tests.formats.rosters import oracle

WISHES = [{}, {"others": 1}, {"first": 3, "others": 1, "avoid": Fraction(-5, 2)}]
BALANCES = [{}, {"mark": 1}, {"side": 1}, {"mark": Fraction(1, 2), "side": 2}]
CASES = [case for case in product(WISHES, (0, 1, 2), (False, True), BALANCES) if case[0] or not case[1]]


def flags_of(job, folder):
    flags = ["--count", "{}:{}".format(*job.sizes)]
    if job.points:
        listed = (
            title if points == 1 else f"{title}={float(points)}" for title, points in job.points.items()
        )
        flags += ["--wishes", ",".join(listed)]
    if job.least:
        flags += ["--least-wishes", str(job.least)]
    if job.together:
        flags += ["--together", "Home"]
    for title, weight in job.balance.items():
        flags += ["--balance", title if weight == 1 else f"{title}={float(weight)}"]
    if job.keep:
        with (folder / "keep.csv").open("w", newline="", encoding="utf-8") as file:
            rows = [(job.names[row].upper(), team) for row, team in job.keep.items()]
            csv.writer(file).writerows([("Name", "Team"), *rows])
        flags += ["--keep", folder / "keep.csv"]
    return flags


def job_for(seed):
    job = oracle.made_up(seed)
    job.points, job.least, job.together, job.balance = CASES[seed % len(CASES)]
    rng = random.Random(-seed)
    job.sizes = rng.choice([(2, 3), (3, 4), (1, 5), (0, 3)])
    job.keep = {row: rng.randint(1, 2) for row in rng.sample(range(7), rng.choice([0, 0, 2]))}
    return job


@pytest.mark.parametrize("seed", range(len(CASES)))
def test_a_split_is_the_best_of_the_fewest_teams(seed, run, tmp_path):
    job = job_for(seed)
    roster = tmp_path / "roster.csv"
    table = tmp_path / "teams.csv"
    oracle.write(job, roster, seed)
    flags = flags_of(job, tmp_path)
    if not (job.points or job.balance):  # spare numbers might then be meant as profits
        flags += ["--item-column", "name", *(f"--ignore-column={title}" for title in ("mark", *job.wishes))]

    code, out, err = run("split", roster, *flags, "--json", "--table", table)
    assert code == 0, err
    answer = json.loads(out)
    team_count, best = oracle.best_of_fewest(job)
    if best is None:
        assert answer["status"] == "infeasible"
        return

    assert answer["status"] == "optimal"
    assert len(answer["teams"]) == team_count
    assert answer["objective"] == pytest.approx(float(best), abs=1e-7)
    assert answer["values"] == pytest.approx(
        [float(oracle.team_value(job, team)) for team in answer["teams"]]
    )
    assert all(row in answer["teams"][team - 1] for row, team in job.keep.items())
    for team in answer["teams"] if job.points else ():
        for row in team:
            met = oracle.points_by_name(job, row, 1).keys() & team
            assert set(answer["wishes"][row]["met"]) == {job.names[other] for other in met}

    code, out, err = run("check", roster, table, *flags, "--teams", team_count, "--json")
    assert code == 0, out + err
    assert json.loads(out)["objective"] == answer["objective"]


@pytest.mark.parametrize("seed", range(3, len(CASES), 7))
def test_a_second_round_from_the_table_is_the_best_among_strangers(seed, run, tmp_path):
    job = job_for(seed)
    job.least = 0
    job.together = False
    job.keep = {}
    job.sizes = (2, 3)
    job.balance = job.balance or BALANCES[1]
    oracle.write(job, tmp_path / "roster.csv", seed)
    table = tmp_path / ("teams.xlsx" if seed % 2 else "teams.csv")
    flags = flags_of(job, tmp_path)
    first = json.loads(run("split", tmp_path / "roster.csv", *flags, "--json", "--table", table)[1])

    second = json.loads(run("split", table, *flags, "--group", "team=:1", "--json")[1])
    job.earlier_teams = first["teams"]
    assert second["objective"] == pytest.approx(float(oracle.best_of_fewest(job)[1]), abs=1e-7)
    assert sorted(chain(*second["names"])) == sorted(job.names)


@pytest.mark.parametrize("seed", range(5, len(CASES), 5))
def test_frames_give_the_best_split_too(seed):
    job = job_for(seed)
    library = pl if seed % 2 else pd
    columns = {"name": job.names, "home": job.home, "side": job.categories["side"]}
    columns["mark"] = [None if mark is None else float(mark) for mark in job.numbers["mark"]]
    for title, rows in job.wishes.items():
        columns[title] = [[job.names[other] for other in row] for row in rows]
    frame = library.DataFrame(columns)

    problem = qkpbb.read(
        frame,
        count="{}:{}".format(*job.sizes),
        wishes={title: float(points) for title, points in job.points.items()} or {"first": 0},
        least_wishes=job.least,
        balance={title: float(weight) for title, weight in job.balance.items()},
    )
    if job.together:
        problem = problem.with_constraints(qkpbb.Rule.together(by=frame["home"]))
    keep = library.DataFrame({"name": job.names, "team": [job.keep.get(row) for row in range(7)]})
    result = qkpbb.split(problem, keep=keep)

    _, best = oracle.best_of_fewest(job)
    assert result.objective == (None if best is None else pytest.approx(float(best), abs=1e-7))


@pytest.mark.parametrize("seed", range(40))
def test_the_bound_of_a_balance_holds_and_without_heuristics_the_best_is_found(seed, tmp_path):
    rng = random.Random(seed)
    job = oracle.made_up(seed)
    if seed % 4:  # blanks switch the sharper part of the bound off
        job.numbers["mark"] = [Fraction(rng.randint(2, 9) * 3 + 1, 2) for _ in range(7)]
        job.categories["side"] = [rng.choice("abc") for _ in range(7)]
    job.points = WISHES[rng.choice([0, 0, 2])]
    job.balance = rng.choice(BALANCES[1:])
    team_count, job.sizes = rng.choice([(2, (3, 4)), (2, (0, 4)), (3, (2, 5)), (3, (0, 3)), (2, (1, 6))])
    oracle.write(job, tmp_path / "roster.csv", seed)
    problem = qkpbb.read(
        tmp_path / "roster.csv",
        count="{}:{}".format(*job.sizes),
        wishes={title: float(points) for title, points in job.points.items()},
        balance={title: float(weight) for title, weight in job.balance.items()},
    )

    best = oracle.best_split(job, team_count)
    assert balance_bound(SplitProblem.of(problem, team_count, everyone=True)) >= best
    result = qkpbb.split(problem, team_count, heuristics=False)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(float(best), abs=1e-7)


@pytest.mark.parametrize("seed", range(8))
def test_solve_chooses_the_best_team(seed, run, tmp_path):
    job = oracle.made_up(seed, n=9)
    job.points = WISHES[2]
    job.together = True
    job.sizes = (2, 4)
    oracle.write(job, tmp_path / "roster.csv", seed)

    _, out, _ = run("solve", tmp_path / "roster.csv", *flags_of(job, tmp_path), "--json")
    values = oracle.all_team_values(job).values()
    assert json.loads(out)["objective"] == max(value for value in values if value is not None)


@pytest.mark.parametrize("ending", ["json", "lp", "mps", "qplib"])
def test_a_converted_roster_values_every_team_alike(ending, run, tmp_path):
    job = oracle.made_up(5)
    job.points = WISHES[2]
    job.least = 1
    job.together = True
    job.balance = BALANCES[3]
    job.sizes = (2, 6)
    oracle.write(job, tmp_path / "roster.csv", 5)
    stored = tmp_path / f"problem.{ending}"
    assert run("convert", tmp_path / "roster.csv", stored, *flags_of(job, tmp_path))[0] == 0

    problem = qkpbb.read(stored)
    values = oracle.all_team_values(job)
    assert any(value is not None for value in values.values())
    for team, value in values.items():
        assert problem.fits(list(team)) == (value is not None)
        assert value is None or problem.value(list(team)) == pytest.approx(float(value), abs=1e-12)

"""Say what was read: in one line before solving, and at length for `inspect`.

The instances are those of one file, which differ only in their capacities.
"""

import shlex
from collections.abc import Iterator
from dataclasses import fields

from qkpbb.formats.account import Account
from qkpbb.formats.options import ReadOptions, flag_of
from qkpbb.problem.description import facts_of, goal_of
from qkpbb.problem.instance import Instance, exact_form, survey_of
from qkpbb.text.words import counted


def summary(instances: list[Instance], account: Account) -> str:
    """Say in one line how large the problem is, where its parts came from, and what its goal is."""
    problems = [exact_form(instance) for instance in instances]
    items = counted(problems[0].n, "item")
    pairs = counted(problems[0].pair_count, "pair")
    uses = ", ".join(account.uses)
    return "; ".join(
        [f"read {items} and {pairs}: {uses}", *goal_of(problems), *_roster_phrases(instances[0])]
    )


def inspection(instances: list[Instance], account: Account) -> Iterator[tuple[str, str]]:
    """Yield the lines of the report of `inspect`, each as a label and a text."""
    for use in account.uses:
        yield "read", use

    for phrase in _roster_phrases(instances[0]):
        yield "roster", phrase

    problems = [exact_form(instance) for instance in instances]
    yield from facts_of(problems, instances[0].names)

    for note in account.notes:
        yield "notes", note


def repeating_flags(options: ReadOptions, account: Account, capacity: str | None) -> str:
    """Return the flags that repeat this reading: those that were given, and one for each guess."""
    guesses = dict(account.guesses)
    if account.decimal:
        guesses["decimal"] = account.decimal

    words = []
    if capacity is not None:
        words += ["--capacity", capacity]
    for option in fields(options):
        setting = getattr(options, option.name) or guesses.get(option.name)
        if not setting:
            continue
        repeats = setting if isinstance(setting, list) else [setting]
        for value in repeats:
            words += _words_for(flag_of(option.name), value)
    return shlex.join(words)


def _roster_phrases(instance: Instance) -> list[str]:
    """Describe the wishes and the balance, which the problem's profits include."""
    survey = survey_of(instance)
    return list(survey.phrases()) if survey else []


def _words_for(flag: str, value: object) -> list[str]:
    """Return the words on the command line that give a flag this value."""
    if value is True:
        return [flag]

    texts = list(map(str, value)) if isinstance(value, list | tuple) else [str(value)]
    if len(texts) == 1 and texts[0].startswith("-"):  # on its own it would look like a flag
        return [f"{flag}={texts[0]}"]
    return [flag, *texts]

"""Words that people write where they could have left a cell blank."""

MISSING = frozenset(
    {"-", "--", "\u2013", "\u2014", ".", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none"}
    | {"keine", "aucun", "aucune", "ninguno"}
)

# Answers to the question with whom somebody wants to be, or belongs.
_NOBODY = MISSING | {"no", "nope", "nobody", "no one", "no-one", "noone", "niemand", "personne", "nadie"}
_ANYBODY = {"anyone", "anybody", "no preference", "no preferences"}


def names_nobody(text: str) -> bool:
    """Tell whether a text such as "none" or "No preference." stands in place of a person or a household."""
    answer = " ".join(text.casefold().split())
    return any(each in _NOBODY or each in _ANYBODY for each in (answer, answer.removesuffix(".")))

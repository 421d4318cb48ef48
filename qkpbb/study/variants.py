"""The variants of a study, as a dict from each one's name to its label. The first is the baseline."""

from collections.abc import Iterable, Mapping

from qkpbb.bounds.variant import label_of
from qkpbb.errors import InputError

Variants = dict[str, str]


def parse_variants(texts: Iterable[str]) -> Variants:
    """Read variants that are each written as LABEL, or as NAME=LABEL."""
    variants: Variants = {}
    for text in texts:
        name, has_name, label = text.partition("=")
        if has_name and "+" not in name:  # after a plus, the sign belongs to an option
            add_variant(variants, name.strip(), label_of(label))
        else:
            add_variant(variants, label_of(text), label_of(text))
    return variants


def add_variant(variants: Variants, name: str, label: str) -> None:
    """Add a variant unless it is there. Raise `InputError` if its name is empty, or stands for another."""
    if not name:
        raise InputError(f"the variant {label!r} has an empty name; write LABEL or NAME=LABEL")
    if variants.setdefault(name, label) != label:
        raise InputError(f"the name {name!r} stands for {variants[name]}, so it cannot stand for {label} too")


def grid(variants: Mapping[str, str], axes: Iterable[str]) -> Variants:
    """Return each variant with each combination of values. An axis is written OPTION=VALUE,VALUE."""
    variants = dict(variants)
    varied = set()
    for axis in axes:
        option, _, values = (part.strip() for part in axis.partition("="))
        if not option or not all(value.strip() for value in values.split(",")):
            raise InputError(f"--vary takes OPTION=VALUE,VALUE, as in branching=common,strong; not {axis!r}")
        if option in varied:
            raise InputError(f"--vary has {option} twice; give all of its values at once")
        varied.add(option)
        variants = _with_each(variants, [f"{option}={value.strip()}" for value in values.split(",")])
    return variants


def _with_each(variants: Variants, assignments: list[str]) -> Variants:
    """Return each variant with each of these options. A short name gets the option appended too."""
    combined: Variants = {}
    for name, label in variants.items():
        for assignment in assignments:
            new_label = label_of(f"{label}+{assignment}")
            new_name = new_label if name == label else f"{name}+{assignment}"
            add_variant(combined, new_name, new_label)
    return combined

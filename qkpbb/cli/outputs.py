"""The flags that say where an answer goes, as far as `solve` and `split` share them."""

import argparse
from dataclasses import astuple, dataclass, fields, replace
from typing import TYPE_CHECKING, Self

from qkpbb.cli import inputs
from qkpbb.cli.messages import tell

if TYPE_CHECKING:
    from qkpbb.problem.instance import Instance
    from qkpbb.result import Result
    from qkpbb.tasks.split.result import Split


def add_arguments(parser: argparse.ArgumentParser, drawn: str) -> argparse._ArgumentGroup:
    """Add the flags, and return their group. `drawn` says what the plot shows."""
    group = parser.add_argument_group("output")
    add = group.add_argument
    add("--json", action="store_true", help="print the result as one line of JSON")
    add("--quiet", action="store_true", help="print neither what was read nor progress")
    add("--output", metavar="FILE", help="also save the result, as JSON")
    add("--table", metavar="FILE", help="save a row for each item, as .csv or .xlsx")
    add("--plot", metavar="FILE", help=f"draw {drawn}, as .png, .pdf or .svg")
    return group


@dataclass(frozen=True, kw_only=True)
class OutputFiles:
    """The files that a command writes, each under the name of its flag."""

    checkpoint: str | None = None
    output: str | None = None
    table: str | None = None
    plot: str | None = None
    proof: str | None = None
    tree: str | None = None
    tree_plot: str | None = None

    @classmethod
    def named_in(cls, options: argparse.Namespace) -> Self:
        """Collect the files that the flags name."""
        return cls(**{field.name: getattr(options, field.name, None) for field in fields(cls)})

    def check(self, problem_file: str, options: argparse.Namespace) -> None:
        """Refuse a file with a wrong ending, and one that cannot be written or is needed."""
        from qkpbb.formats import output_paths

        output_paths.check_table_name(self.table)
        output_paths.check_plot_name(self.plot)
        output_paths.check_plot_name(self.tree_plot)
        output_paths.check_text_name(self.output, "--output", "JSON (--table writes a workbook)")
        output_paths.check_text_name(self.tree, "--tree", "CSV (--tree-plot draws it)")
        output_paths.check_safe_to_write(astuple(self), [problem_file, *inputs.side_files(options)])

    def for_capacity(self, capacity: float | None) -> Self:
        """Return the files for one of a problem's several capacities. They share `output`."""
        from qkpbb.formats.output_paths import with_capacity_inside, with_capacity_last

        return replace(
            self,
            checkpoint=self.checkpoint and with_capacity_last(self.checkpoint, capacity),
            proof=self.proof and with_capacity_last(self.proof, capacity),
            table=self.table and with_capacity_inside(self.table, capacity),
            plot=self.plot and with_capacity_inside(self.plot, capacity),
            tree=self.tree and with_capacity_inside(self.tree, capacity),
            tree_plot=self.tree_plot and with_capacity_inside(self.tree_plot, capacity),
        )

    def save_table_and_plot(self, instance: "Instance", result: "Result | Split") -> None:
        """Write those of the two that were asked for, or say why there are none."""
        if result.objective is None:
            for path in filter(None, (self.table, self.plot)):
                tell(f"note: there is no solution, so {path} was not written")
            return
        if self.table:
            from qkpbb.report.table_file import save_table

            save_table(self.table, instance, result)
        if self.plot:
            from qkpbb.report.answer_plot import save_answer

            save_answer(self.plot, instance, result)

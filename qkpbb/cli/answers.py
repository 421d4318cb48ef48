"""Print and save what `solve` finds for one file.

An answer is given as soon as it is there, since its proof or its explanation may take far longer.
"""

import argparse
import json
from typing import TYPE_CHECKING

from qkpbb.cli import limits
from qkpbb.cli.messages import tell
from qkpbb.cli.outputs import OutputFiles
from qkpbb.formats.solution import write_solutions
from qkpbb.problem.instance import Instance, survey_of
from qkpbb.result import JsonObject, Result, Status, proof_text
from qkpbb.tasks.survey_text import all_wishes_text, wish_lines
from qkpbb.text.facts import facts_text, under_one_label

if TYPE_CHECKING:
    from qkpbb.tasks.explain.explanation import Explanation


class AnswerPrinter:
    """A listener for `solve`. For each capacity it gets `begin`, `on_answer` and `finish`, in that order."""

    def __init__(self, instance: Instance, options: argparse.Namespace) -> None:
        self.was_interrupted = False
        self._options = options
        self._instance = instance
        self._files = OutputFiles()
        self._results: list[Result] = []  # one for each capacity so far
        self._explains = options.explain is not None
        self._items_to_explain = _items_named(options.explain, instance)  # a wrong name costs no search
        self._json_must_wait = options.json and (bool(options.proof) or self._explains)  # it is one line

    def begin(self, instance: Instance, files: OutputFiles) -> None:
        """Turn to the next capacity."""
        self._instance = instance
        self._files = files

    def on_answer(self, result: Result) -> None:
        """Give the answer, with its table and its plots."""
        separator = "\n" if self._results else ""
        self._results.append(result)
        if self._json_must_wait:
            self._save_and_print(None)
            if not self._options.quiet:
                later = "proof" if self._options.proof else "explanation"
                tell(f"the answer, before its {later}: {result!r}")
        elif self._options.json:
            self._save_and_print(json.dumps(self._fields_of(result)))
        else:
            self._save_and_print(separator + self._text_of(result))

        self._files.save_table_and_plot(self._instance, result)
        if self._files.tree and self._files.tree_plot:
            from qkpbb.report.tree_plot import save_tree

            save_tree(self._files.tree_plot, self._files.tree)

    def finish(self, result: Result) -> None:
        """Add what became of the proof, and the explanation, if they were asked for."""
        proof_seconds = result.seconds - self._results[-1].seconds
        self._results[-1] = result
        self.was_interrupted = Status.INTERRUPTED in (result.status, result.proof)
        if self._options.proof and not self._options.json:
            outcome = f"{proof_text(str(result.proof))}, after {proof_seconds:.3f} s"
            self._save_and_print(facts_text([("proof", outcome)]))

        if self._explains and result.objective is not None and not self.was_interrupted:
            self._give_explanation(result, self._explain(result))
        elif self._json_must_wait:
            self._save_and_print(json.dumps(self._fields_of(result)))

    def _wishes_in(self, result: Result) -> list[JsonObject]:
        """Say what became of each item's wishes, if the problem has any and there is a solution."""
        survey = survey_of(self._instance)
        if not (survey and survey.wishes) or result.objective is None:
            return []
        return survey.wishes.entries([result.items], self._instance.names)

    def _fields_of(self, result: Result) -> JsonObject:
        """Return the answer's JSON fields."""
        fields = result.to_dict()
        if wishes := self._wishes_in(result):
            fields["wishes"] = wishes
        return fields

    def _text_of(self, result: Result) -> str:
        """Return the answer's text, and below it the wishes of the chosen items."""
        wishes = self._wishes_in(result)
        if not wishes:
            return str(result)
        of_chosen = [wishes[item] for item in result.items]
        lines = [all_wishes_text(of_chosen), *(f"  {line}" for line in wish_lines(of_chosen))]
        return f"{result}\n{facts_text(under_one_label('wishes', lines))}"

    def _explain(self, result: Result) -> "Explanation":
        """Find the explanation, which gets the limits anew."""
        from qkpbb.search.budget import Budget
        from qkpbb.search.settings import Settings
        from qkpbb.tasks.explain.explanation import Explanation

        return Explanation.of(
            self._instance,
            result,
            self._items_to_explain,
            settings=Settings(threads=self._options.threads, seed=self._options.seed).resolved(),
            budget=Budget(limits.given_in(self._options)),
            verbose=not self._options.quiet,
        )

    def _give_explanation(self, result: Result, explanation: "Explanation") -> None:
        """Print the explanation, and add its columns to the table."""
        self.was_interrupted = explanation.is_interrupted
        if self._options.json:
            self._save_and_print(json.dumps(self._fields_of(result) | {"explanation": explanation.to_list()}))
        else:
            self._save_and_print(str(explanation))
        if self._files.table:
            from qkpbb.report.table_file import save_table

            save_table(self._files.table, self._instance, result, explanation.columns())

    def _save_and_print(self, text: str | None) -> None:
        """Bring the file of --output up to date, and print the text."""
        try:
            if self._files.output:
                write_solutions(self._files.output, self._results)
        finally:  # the answer reaches one of the two places even if the other fails
            if text:
                print(text, flush=True)


def _items_named(text: str | None, instance: Instance) -> list[int | str] | None:
    """Return the items that --explain lists, or None for all. A name may hold a comma."""
    if not text:
        return None
    from qkpbb.formats.rules.flags import items_in
    from qkpbb.problem.labels import NameIndex

    names = instance.names
    if not names:
        return list(items_in(text, NameIndex([str(number) for number in range(instance.n)])))
    return [names[number] for number in items_in(text, NameIndex(names))]

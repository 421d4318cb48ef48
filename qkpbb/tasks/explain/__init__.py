"""Why an item is in the answer or not: what it costs to force the item the other way.

An *alternative* for an item is a feasible choice that changes it: one that drops it if the answer has it, and
takes it if not. The item's *loss* is the answer's value less that of its best alternative.

explanation.py    all losses of an answer, as columns and as JSON
losses.py         the runs that find them
alternatives.py   what is known of each item's best alternative
swaps.py          a quick first alternative
sentences.py      the losses in words

The public function `explain` is in report/explanation.py, since it adds the columns of the item table.
"""

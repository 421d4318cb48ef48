"""The count of the bound's work, by which the local search gets its share."""


class WorkCounter:
    """Adds up the work of the restricted master, of pricing and of set partitioning."""

    def __init__(self) -> None:
        self.total = 0.0

    def add(self, work: float) -> None:
        """Count so much more work."""
        self.total += work

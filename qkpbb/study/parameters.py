"""The tuned numbers of studies."""

from dataclasses import dataclass


@dataclass(frozen=True)
class StudyParameters:
    """How long a study waits, and how much it records. Set by hand."""

    nodes_for_start: int = 100  # of the short run that finds a problem's start
    seconds_for_a_worker: float = 300  # how long a cluster may be without any worker
    seconds_to_start: float = 600  # before a run's clock starts; a fresh worker compiles first
    grace_factor: float = 1.1  # a run counts as hung after this multiple of its time limit ...
    grace_seconds: float = 5.0  # ... and so many seconds more
    recorded_nodes: int = 20_000  # of each tree, at most
    history_spacing: float = 1.1  # each moment of a history is at least this multiple of the one before


PARAMETERS = StudyParameters()

"""Plumbing that knows nothing of knapsacks: deadlines, signals, threads, workers, files and compiling."""

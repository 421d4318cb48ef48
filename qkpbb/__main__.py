"""`python -m qkpbb`, which is the same as the command `qkpbb`."""

import sys

if __name__ == "__main__":
    if not sys.flags.safe_path:  # the current folder goes last, or a user's random.py would replace Python's
        sys.path.append(sys.path.pop(0))
    from qkpbb.cli import run

    run()

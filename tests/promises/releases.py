"""Where the records of the releases are. scripts/freeze.py makes them, and nothing changes them."""

from tests.helpers import DATA

RECORDS = DATA / "releases"

# They are listed, and not found, so that a lost record fails its tests.
RELEASES = ("2b5040b", "93a8ca5", "81f9bbd", "4c4f385")

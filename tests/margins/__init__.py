"""Near ties, on which each margin for rounding is needed. The oracle is exact arithmetic.

Each test tries many seeded problems, so that some round the wrong way in any order of adding.
scripts/check_margins.py shows that the tests fail without the margins.
"""

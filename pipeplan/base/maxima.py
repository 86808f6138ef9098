"""The largest input that is accepted: far above real use, and low enough to keep the arithmetic sound."""

HORIZON = 300
AGE = 500
CURVE_AGE = 1000  # curves are tabulated to this age and hold their last value after it
PIPES = 10_000_000
ROWS = 1_000_000
ROW_YEARS = 30_000_000  # register rows times horizon, which sets the memory needed
MONEY = 1e15
FAILURES = 1e9  # per pipe and year
LENGTH_M = 1e8
YEAR = 9999
CUSTOMERS = 100_000_000  # in one row
TARGET_GROUPS = 500
TARGET_LIMITS = 2_000  # one for each group, year and side
MEMBERSHIPS = 50_000_000  # groups times rows
SCENARIO_BYTES = 10 * 2**20
TABLE_BYTES = 500 * 2**20

"""The largest inputs accepted. Each is checked before the memory for it is taken."""

from ._errors import InputError

MAX_FILE_BYTES = 64 * 2**20
MAX_SHEET_CELLS = 5_000_000
MAX_SUBSYSTEMS = 100_000
MAX_TYPES = 10_000
MAX_COUNT = 1_000
MAX_SHAPE = 1_000
MAX_LIMITS = 200
MAX_TABLE_CELLS = 40_000_000
MAX_POPULATION_BYTES = 8 * 2**30
MAX_THREADS = 1_024
MAX_AMOUNT = 1e100
MAX_OBJECTIVES = 16
MAX_FRONT_POINTS = 1_000_000
MAX_LIMIT_VALUES = 10_000
MAX_DIAGRAM_STATES = 200_000
MAX_MIXES = 30_000
MAX_LEVELS = 200
MAX_FORMULA_LENGTH = 2_000
MAX_FORMULA_DEPTH = 100
MAX_CALLS = 5_000_000
MAX_RUNS = 5_000_000


def check_size(place: str, size: int, most: int, what: str) -> None:
    if size > most:
        raise InputError(f"{place}: {size:,} {what}, where the most is {most:,}")

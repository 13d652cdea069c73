"""Prints the lower bounds of pyproject.toml as exact pins, for ``make test-floors``."""

import re
import tomllib
from pathlib import Path

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))[
    "project"
]
REQUIREMENTS = [*PROJECT["dependencies"], *PROJECT["optional-dependencies"]["dask"]]


def floors(requirements):
    """Return the lower bound of each requirement that has one, by the name of its package."""
    matches = (re.match(r"([\w.-]+)[^;]*?>=\s*([\w.]+)", line) for line in requirements)
    return dict(match.groups() for match in matches if match)


if __name__ == "__main__":
    for name, version in floors(REQUIREMENTS).items():
        print(f"{name}=={version}")

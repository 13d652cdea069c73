"""Makes the manual's table of models from their declarations: `python -m tests.declarations`."""

import re
from pathlib import Path

from fastrap._models import MODELS
from fastrap._models.base import Feature
from fastrap._models.chosen_reliability import ChosenReliability
from fastrap._models.user import UserModel

PAGE = Path(__file__).parents[1] / "docs/models.md"
# Repair is a row of the table, not a column.
FEATURES = [feature for feature in Feature if feature is not Feature.REPAIR]
# A chosen reliability has a page of its own, and no list of all its designs to be tested against.
TABLE_MODELS = [model for model in MODELS if not isinstance(model, ChosenReliability)]
TABLE = re.compile(r"(?<=rewrites this table. -->\n)(?:\|.*\n)+")


def table_of_models():
    def title(name):
        return re.sub(r"^(an?|the) ", "", name)

    def line(first, *cells):
        return f"| {first[0].upper()}{first[1:]} | {' | '.join(cells)} |"

    header = [title(feature.value).capitalize() for feature in FEATURES]
    lines = [line("Model", *header), "|---" * (len(FEATURES) + 1) + "|"]
    for model in (*reversed(TABLE_MODELS), UserModel):
        cells = ["yes" if feature in model.combines_with else "no" for feature in FEATURES]
        lines.append(line(title(model.name), *cells))
    return "\n".join([*lines, ""])


if __name__ == "__main__":
    PAGE.write_text(TABLE.sub(table_of_models(), PAGE.read_text("utf-8")), "utf-8")

"""Names a problem by its content, so that stored runs and checkpoints can be matched to it.

Stored files hold these fingerprints, so the recipe may not change. A new key is left out while it
has its default, and anything else that is new is added only for the problems that have it.
"""

import ast
import hashlib
import json
import re
from dataclasses import asdict, replace
from typing import Any

from fastrap_kernels._types import Floats

from .._formulas.formula import Formula
from .._models.base import WHEN_DOWN
from .._models.option import OptionFunction
from .._parts.table import Table
from .keys import ProblemKeys
from .meanings import understood
from .spec import Spec
from .uses import values_at_share, values_by_option

_SHARES = 64


def digest(value: Any) -> str:
    text = json.dumps(value, sort_keys=True, default=_text, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _text(value: Any) -> str:
    """Describe a cell that JSON lacks. An address, which no other process shares, is left out."""
    return re.sub(r" at 0x[0-9a-fA-F]+", "", str(value))


def fingerprint(table: Table, keys: ProblemKeys, spec: Spec, curves: Floats | None = None) -> str:
    """Return the fingerprint. A model or a formula counts by the values that it gives.

    Args:
        curves: What a user's model gives at other times, if the scores depend on that.
    """
    table = understood(table, keys)
    # Without an mttr, when_down is what a problem means anyway.
    repair = None if keys.repair == WHEN_DOWN and not table.later else keys.repair
    plain = replace(keys, model=None, resources={}, time_unit=None, repair=repair)
    given, defaults = asdict(plain), asdict(ProblemKeys())
    given = {k: v for k, v in given.items() if v != defaults[k] and k not in ("file", "sources")}
    if "structure" in given:
        del given["structure"]["place"]
    content: list[Any] = [list(table.columns.items()), given]
    if table.later:
        content.append(sorted(table.later))
    if spec.set_aside:
        content.append({"set aside": sorted(spec.set_aside)})
    if spec.model or spec.formulas:
        functions = [(formula, 0.0) for formula in spec.formulas.values()]
        values = hashlib.sha256(b"" if curves is None else curves.astype("<f8").tobytes())
        for function, absent in [(spec.model, (0.0, 1.0)), *functions] if spec.model else functions:
            for sub in spec.subsystems:
                values.update(values_by_option(function, sub, absent).astype("<f8").tobytes())
        content += [bool(spec.model), list(spec.resources), list(spec.formulas), values.hexdigest()]
    for function in spec.formulas_of_r.values():
        content.append(_dependence_on_r(function, spec))
    return digest(content)


def _dependence_on_r(function: OptionFunction, spec: Spec) -> Any:
    """Describe a formula by its syntax, and a Python function by its values across each range."""
    if isinstance(function.function, Formula):
        return ast.unparse(function.function.tree)
    shares = [step / _SHARES for step in range(1, _SHARES + 1)]
    return [values_at_share(function, sub, share) for sub in spec.subsystems for share in shares]

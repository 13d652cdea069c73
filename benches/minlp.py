"""Ziaee's mixed-integer nonlinear program for a tree, on SCIP.

Each spare is a binary, and each block's reliability is a product of those inside it.
"""

import math

import pyscipopt


def solve_with_scip(rows, keys, time_limit):
    """Return the best design that SCIP finds, its status, and its bound on the net value."""
    model, time, groups, part_unreliabilities = (
        pyscipopt.Model(),
        keys["mission_time"],
        keys["structure"]["blocks"],
        {},
    )
    model.hideOutput()
    model.setParam("limits/time", time_limit)
    taken = [model.addVar(vtype="B") if row["role"] == "spare" else 1 for row in rows]
    for row, variable in zip(rows, taken, strict=True):
        part_unreliabilities.setdefault(row["subsystem"], []).append(
            1 - row["reliability"] * variable
        )

    def auxiliary_variable(expression):
        variable = model.addVar(lb=0, ub=1)
        model.addCons(variable == expression)
        return variable

    def product(factors):
        # Each partial product gets a variable, since the expanded product grows exponentially.
        partial_product = factors[0]
        for factor in factors[1:]:
            partial_product = auxiliary_variable(partial_product * factor)
        return partial_product

    def unreliability(name):
        if name not in groups:
            return product(part_unreliabilities[name])
        ((kind, members),) = groups[name].items()
        inner = [unreliability(member) for member in members]
        fails = product(inner) if kind == "parallel" else 1 - product([1 - q for q in inner])
        return product([fails, *part_unreliabilities[name]])

    def total(amount):
        return pyscipopt.quicksum(amount(row) * x for row, x in zip(rows, taken, strict=True))

    derived = {"repair_load": lambda row: time * row["repair_frequency"] * row["repair_time"]}
    for name, limit in keys["limits"].items():
        model.addCons(total(derived.get(name, lambda row, name=name: row[name])) <= limit)
    life_cost = total(lambda row: row["cost"] + time * row["repair_frequency"] * row["repair_cost"])
    model.setObjective(
        keys["reliability_value"] * (1 - unreliability("system")) - life_cost, "maximize"
    )
    model.optimize()
    if not model.getNSols():
        return None, model.getStatus(), math.inf
    units = {name: {} for name in part_unreliabilities}
    for row, x in zip(rows, taken, strict=True):
        units[row["subsystem"]][row["type"]] = (
            1 if row["role"] == "fitted" else round(model.getVal(x))
        )
    design = [{"subsystem": name, "units": chosen} for name, chosen in units.items()]
    return design, model.getStatus(), model.getDualbound()

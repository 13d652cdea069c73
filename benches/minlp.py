"""Mixed-integer nonlinear programs on SCIP, for a tree, a series with mixing and a network."""

import math

import pyscipopt

_SCALE = 1e3  # of small probabilities, since the tolerances of SCIP are absolute


def solve_with_scip(rows, keys, time_limit):
    """Return the best design of a tree that SCIP finds, its status, and its bound on net value.

    The model is Ziaee's. Each spare is a binary, and each block's reliability is a product of those
    inside it.
    """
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


def _limited_model(problem, time_limit, count_of):
    """Return a model with the limits, and the expression of each row's count of parts."""
    model, rows = pyscipopt.Model(), list(problem.parts)
    model.hideOutput()
    model.setParam("limits/time", time_limit)
    counts = [count_of(model, row) for row in rows]
    for name, limit in problem.limits.items():
        uses = (row[name] * count for row, count in zip(rows, counts, strict=True))
        model.addCons(pyscipopt.quicksum(uses) <= limit)
    return model, list(zip(rows, counts, strict=True))


def _least(model, objective, counted):
    """Return the design that minimises an objective, or None, and whether SCIP proved it."""
    model.setObjective(objective)
    model.optimize()
    units = {}
    for row, count in counted if model.getNSols() else ():
        if number := round(model.getVal(count)):
            units.setdefault(row["subsystem"], {})[row["type"]] = number
    design = [{"subsystem": name, "units": chosen} for name, chosen in units.items()]
    return design or None, model.getStatus() == "optimal"


def mixes_with_scip(problem, time_limit):
    """Solve a series of parallel subsystems, as a convex program in the count of each type."""
    n_max = max(subsystem.n_max for subsystem in problem._spec.subsystems)
    model, counted = _limited_model(
        problem, time_limit, lambda model, _: model.addVar(vtype="I", ub=n_max)
    )
    subsystems, losses = {}, []
    for row, count in counted:
        subsystems.setdefault(row["subsystem"], []).append((math.log1p(-row["reliability"]), count))
    for parts in subsystems.values():
        total = model.addVar(lb=1, ub=n_max)
        model.addCons(total == pyscipopt.quicksum(count for _, count in parts))
        log_q = model.addVar(lb=None, ub=max(log for log, _ in parts))
        model.addCons(log_q == pyscipopt.quicksum(log * count for log, count in parts))
        losses.append(model.addVar())
        model.addCons(losses[-1] >= -_SCALE * pyscipopt.log(1 - pyscipopt.exp(log_q)))
    return _least(model, pyscipopt.quicksum(losses), counted)


def network_with_scip(problem, time_limit):
    """Solve a network, with a binary for each option and a variable for each of our gates."""
    from fastrap_kernels.systems.diagram import FAILS, FIRST_SUBSYSTEM

    n_max, options = max(subsystem.n_max for subsystem in problem._spec.subsystems), {}

    def count_of(model, row):
        own = {n: model.addVar(vtype="B") for n in range(1, n_max + 1)}
        failing = [((1 - row["reliability"]) ** n, taken) for n, taken in own.items()]
        options.setdefault(row["subsystem"], []).extend(failing)
        return pyscipopt.quicksum(n * taken for n, taken in own.items())

    model, counted = _limited_model(problem, time_limit, count_of)
    failures = [float(register == FAILS) for register in range(FIRST_SUBSYSTEM)]
    for own in options.values():
        model.addCons(pyscipopt.quicksum(taken for _, taken in own) == 1)
        failures.append(model.addVar(ub=1))
        model.addCons(failures[-1] == pyscipopt.quicksum(q * taken for q, taken in own))
    for gate in problem._system.structure.gates.tolist():
        test, if_works, if_fails = (failures[register] for register in gate)
        failures.append(model.addVar(ub=1))
        model.addCons(_SCALE * failures[-1] >= _SCALE * (if_works + test * (if_fails - if_works)))
    return _least(model, _SCALE * failures[-1], counted)

"""What a careful user would write without fastrap: NumPy look-ups, and pymoo's own algorithms."""

import time

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.operators.crossover.ux import UniformCrossover
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import IntegerRandomSampling
from pymoo.optimize import minimize
from scipy import optimize, sparse


class LookUp:
    """A NumPy evaluator of log R, the limited resources and the penalty, from precomputed tables.

    Unlike fastrap it does not check the genes. Each method returns (log R, uses, violation).
    """

    def __init__(self, problem):
        tables = problem._system.tables
        self.s = len(problem.subsystems)
        limits = problem.limits or dict.fromkeys(problem.objectives[1:], np.inf)
        self.limits = np.array(list(limits.values()))
        self.shape = (self.s, *(tables.genes_of.max(axis=0) + 1).tolist())
        columns = [-tables.neg_log_reliability, *(tables.quantities[name].units for name in limits)]
        self.tables = np.zeros((len(columns), *self.shape))
        self.tables[:, tables.subsystem_of, *tables.genes_of.T] = columns
        self.low = np.minimum.reduceat(tables.genes_of, tables.start[:-1]).T
        self.high = np.maximum.reduceat(tables.genes_of, tables.start[:-1]).T

    def indexed(self, X):
        """Evaluate in the usual way: index each table by the three genes, and sum."""
        where = (np.arange(self.s), X[:, 0], X[:, 1], X[:, 2])
        return self._with_penalty(np.stack([table[where].sum(axis=1) for table in self.tables], 1))

    def flat(self, X):
        """Evaluate faster, with one flat index that is shared by a `take` from each table."""
        _, counts, types, strategies = self.shape
        index = (X[:, 0] * types + X[:, 1]) * strategies + X[:, 2]
        index = index + np.arange(self.s) * (counts * types * strategies)
        totals = [np.einsum("ij->i", table.ravel().take(index)) for table in self.tables]
        return self._with_penalty(np.stack(totals, 1))

    def flat_in_blocks(self, X):
        """Apply `flat` to blocks that stay in the cache, which is faster for a large population."""
        blocks = [self.flat(X[first : first + 4096]) for first in range(0, len(X), 4096)]
        return tuple(map(np.concatenate, zip(*blocks, strict=True)))

    def _with_penalty(self, totals):
        uses = totals[:, 1:]
        return totals[:, 0], uses, np.maximum(uses - self.limits, 0) @ (1 / self.limits)


def plain_program(problem):
    """Solve the plain 0-1 program with HiGHS. Return the optimal chromosome and the seconds."""
    tables = problem._system.tables
    options = tables.start[-1]
    one_each = sparse.csr_array((np.ones(options), np.arange(options), tables.start))
    uses = [
        tables.quantities[name].units / tables.quantities[name].divisor for name in problem.limits
    ]
    limits = optimize.LinearConstraint(np.array(uses), ub=list(problem.limits.values()))
    began = time.perf_counter()
    found = optimize.milp(
        tables.neg_log_reliability,
        integrality=1,
        bounds=(0, 1),
        constraints=[optimize.LinearConstraint(one_each, 1, 1), limits],
        options={"mip_rel_gap": 0},
    )
    return tables.genes_of[found.x > 0.5].T, time.perf_counter() - began


class NumpyProblem(Problem):
    """A pymoo problem of reliability under limits or, with no limits, against the resources."""

    def __init__(self, problem):
        self.look_up = look_up = LookUp(problem)
        low, high = look_up.low.ravel(), look_up.high.ravel()
        sizes = {"n_obj": len(problem.objectives), "n_ieq_constr": len(problem.limits)}
        super().__init__(n_var=low.size, xl=low, xu=high, vtype=int, **sizes)

    def _evaluate(self, x, out, *args, **kwargs):
        log_reliability, uses, _ = self.look_up.flat(x.astype(int).reshape(len(x), 3, -1))
        if self.n_obj == 1:
            out["F"], out["G"] = -log_reliability, uses - self.look_up.limits
        else:
            out["F"] = np.column_stack([-np.exp(log_reliability), uses])


class NumpyProfitProblem(NumpyProblem):
    """A pymoo problem of reliability and profit under limits.

    It uses each option's R at fastrap's quadrature nodes.
    """

    def __init__(self, problem):
        super().__init__(problem)
        system = problem._system
        profit, uptime = system.objective("profit"), system.measure("uptime")
        rate, self.ideal = profit.gain + profit.penalty, profit.gain
        self.profit_data = uptime.rows[0].copy(), uptime.weights, profit.outlay, rate
        self.options = np.zeros(self.look_up.shape, int)
        self.options[system.tables.subsystem_of, *system.tables.genes_of.T] = range(
            system.tables.start[-1]
        )

    def _evaluate(self, x, out, *args, **kwargs):
        X, (curves, weights, outlay, rate) = x.astype(int).reshape(len(x), 3, -1), self.profit_data
        log_reliability, uses, _ = self.look_up.flat(X)
        options = self.options[np.arange(X.shape[2]), X[:, 0], X[:, 1], X[:, 2]]
        lost_profit = rate * (1 - curves[options].prod(axis=1)) @ weights + outlay[options].sum(
            axis=1
        )
        out["F"] = np.column_stack([-np.exp(log_reliability), lost_profit - self.ideal])
        out["G"] = uses - self.look_up.limits


def stock_search(numpy_problem, pop_size, generations, seed, rates=(0.9, 0.9)):
    """Run pymoo's integer GA or NSGA-II, with its cheapest crossover and duplicates allowed."""
    algorithm = (GA if numpy_problem.n_obj == 1 else NSGA2)(
        pop_size=pop_size,
        sampling=IntegerRandomSampling(),
        crossover=UniformCrossover(prob=rates[0]),
        mutation=PM(prob=rates[1], vtype=float, repair=RoundingRepair()),
        eliminate_duplicates=False,
    )
    return minimize(numpy_problem, algorithm, ("n_gen", generations + 1), seed=seed)

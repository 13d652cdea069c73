"""Checks the options of a solve or a front against the solvers' declarations."""

import functools
import inspect
import textwrap
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from .._errors import InputError, InputWarning, UnknownOptionError, suggestion
from .._io import checks
from .._io.output import checked_target
from .._io.text import read_toml
from .._problem.spec import FORMS, Spec
from . import SOLVERS
from .base import FRONT, SOLVE, Option, Run, Search, Solver, options_of
from .user.algorithm import Algorithm, is_algorithm
from .user.solver import OwnFront, OwnSearch

SETTINGS_FORMAT = 1
CODE = "code_digest"  # The key that identifies a user's algorithm wherever its options are stored.
RUN_OPTIONS = options_of(Run)
# What fastrap reads of the options of a user's algorithm. The rest are its parameters.
OWN_OPTIONS = RUN_OPTIONS | options_of(Search)
FILE_OPTIONS = {
    "settings": Option(
        checks.PATH, "A file of options, as tune writes. Flags and keywords override it.", "FILE"
    ),
    "checkpoint": Option(checks.PATH, "A .npz file to save a search to and resume from.", "FILE"),
}
_one_of = functools.cache(checks.one_of)  # a new kind would build its validator anew
_F = TypeVar("_F", bound=Callable[..., Any])


@functools.cache
def solvers_for(function: str) -> dict[str, type[Solver]]:
    """Map the names of the solvers that do SOLVE, or FRONT, to their classes."""
    return {solver.name: solver for solver in SOLVERS if solver.does(function)}


def function_of(method: str) -> str:
    """Return what a study runs a method as: SOLVE if the method can, and else FRONT."""
    return SOLVE if method in solvers_for(SOLVE) else FRONT


def own_options(*solvers: type[Solver], function: str | None = None) -> dict[str, Option]:
    """Collect the options of some solver classes, with ``preset`` if any has presets."""
    found = {}
    if presets := dict.fromkeys(name for solver in solvers for name in solver.presets):
        kind = _one_of(*presets)
        found["preset"] = Option(kind, f"A set of these options: {kind.expected}.", "NAME")
    for solver in solvers:
        found |= {n: own for n, own in options_of(solver, function).items() if n not in found}
    return found


@functools.cache
def options_for(function: str) -> dict[str, Option]:
    """Collect the options of SOLVE or FRONT that a settings file may hold."""
    methods = checks.one_of(*solvers_for(function))
    method = Option(methods, f"One of {methods.expected}, or your own. By default, auto.", "NAME")
    own = own_options(*solvers_for(function).values(), function=function)
    return {"method": method} | RUN_OPTIONS | own


def with_keywords(options: Mapping[str, Option]) -> Callable[[_F], _F]:
    """Show options in a function's signature, in place of ``**options``, and in its docstring."""

    def decorate(function: _F) -> _F:
        own = dict(inspect.signature(function).parameters)
        added = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None)
            for name in options
            if name not in own
        ]
        kept = [parameter for name, parameter in own.items() if name != "options"]
        parameters = sorted(kept + added, key=lambda parameter: parameter.kind)
        function.__signature__ = inspect.signature(function).replace(parameters=parameters)  # type: ignore[attr-defined]
        lines = [f"{name}: {options[name].help}" for name in options]
        listed = textwrap.indent("\n".join(lines), "    ")
        function.__doc__ = f"{inspect.cleandoc(function.__doc__ or '')}\n\nOptions:\n{listed}"
        return function

    return decorate


def checked_options(
    given: Mapping[str, Any], known: Mapping[str, Option], prefix: str = ""
) -> dict[str, Any]:
    """Check each option and leave out those that are None. ``prefix`` is their place."""
    for name in given:
        if name not in known:
            raise UnknownOptionError(f"{prefix}{name}: unknown option; {suggestion(name, known)}")
    return {n: known[n].kind.check(v, prefix + n) for n, v in given.items() if v is not None}


def checked_run(function: str, /, **options: Any) -> Run:
    """Choose and configure the solver for SOLVE or FRONT, and warn of options that it ignores."""
    options = with_built_in_method(options)
    if is_algorithm(options.get("method")):
        return _own_run(function, **options)
    known, solvers = options_for(function), solvers_for(function)
    given = checked_options(options, known | FILE_OPTIONS)
    if given.get("method") == "auto":
        del given["method"]
    if "settings" in given:
        given = _stored_options(given.pop("settings"), known) | given
    method, checkpoint = given.pop("method", "auto"), given.pop("checkpoint", None)
    common = {name: given.pop(name) for name in RUN_OPTIONS if name in given}
    solver = solvers[method]
    if method == "auto":
        order = list(solvers.values())
        takers = [next(s for s in order if name in own_options(s)) for name in given]
        takers += [next(s for s in order if s.resumes)] * (checkpoint is not None)
        solver = max(takers, key=order.index, default=solver)
    own = own_options(solver)
    if idle := [name for name in given if name not in own]:
        message = f"{', '.join(idle)}: has no effect on method {solver.name}"
        warnings.warn(message, InputWarning, stacklevel=3)
    given = checked_options({name: given[name] for name in given if name in own}, own)
    if checkpoint is not None:
        if not solver.resumes:
            raise InputError(f"checkpoint: is not offered with method {solver.name}")
        checkpoint = checked_target(checkpoint, (".npz",), ())
    return Run(solver.configured(**given), given, checkpoint, **common)


def with_built_in_method(options: Mapping[str, Any]) -> dict[str, Any]:
    """Replace an algorithm of `fastrap.pymoo`, given as the method, by its name and its options."""
    method = options.get("method")
    if (solver := getattr(method, "_SOLVER", None)) is None:
        return dict(options)
    own = {} if isinstance(method, type) else method._run.given  # type: ignore[union-attr]
    return {**own, **options, "method": solver.name}


def _own_run(function: str, /, method: Any, **options: Any) -> Run:
    """Make the run of a user's algorithm."""
    if options.pop("checkpoint", None) is not None:
        raise InputError("checkpoint: is not offered with an algorithm of your own")
    if (path := options.pop("settings", None)) is not None:
        stored = _read_settings(checks.PATH.check(path, "settings"))
        options = {n: v for n, v in stored.items() if n not in ("method", CODE)} | options
    ours = {name: options.pop(name) for name in OWN_OPTIONS if name in options}
    given = checked_options(ours, OWN_OPTIONS)
    common = {name: given.pop(name) for name in RUN_OPTIONS if name in given}
    solver = OwnSearch if function == SOLVE else OwnFront
    return Run(solver(algorithm=Algorithm(method, options), **given), given, **common)


def check_solvable(spec: Spec, run: Run, objectives: tuple[str, ...] = ()) -> None:
    """Refuse a problem that the solver does not take. A front gives its ``objectives``."""
    if not objectives and len(spec.objectives) > 1:
        raise InputError(
            f"objectives: the problem has {len(spec.objectives)}; use front for their trade-off, "
            f"or choose one with the key objective (--objective {spec.objective})"
        )
    if spec.needs_n_max and (objectives or not spec.holds_optimum):
        raise InputError(spec.needs_n_max)
    if (form := spec.form_for(objectives or spec.objectives)) not in run.solver.systems:
        solvers = solvers_for(FRONT if objectives else SOLVE).values()
        others = checks.one_of(*(s.name for s in solvers if form in s.systems and s.name != "auto"))
        raise InputError(
            f"method: {run.solver.name} is not offered with {FORMS[form]}; use {others.expected}"
        )


def _read_settings(path: Path) -> dict[str, Any]:
    stored = read_toml(path)
    checks.check_format(
        stored.pop("format", SETTINGS_FORMAT), SETTINGS_FORMAT, f"{path}, key format"
    )
    return stored


def _stored_options(path: Path, known: Mapping[str, Option]) -> dict[str, Any]:
    stored, prefix = _read_settings(path), f"{path}, key "
    if CODE in stored:
        raise InputError(
            f"{prefix}method: these settings are for {stored.get('method')}, an algorithm of your "
            "own; give it as the method, since a settings file never runs code"
        )
    return checked_options({"method": stored.pop("method", None)} | stored, known, prefix)

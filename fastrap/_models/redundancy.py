"""Computes k-out-of-n subsystems from their parts, for the models to share."""

import numpy as np

from fastrap_kernels._types import Floats

from .._errors import InputError
from .base import Options

_MOST_CHAIN_WORK = 2e10
_NO_RENEWALS = np.zeros((0, 0, 2))


def k_out_of_n(options: Options, part: Floats, renewals: Floats = _NO_RENEWALS) -> Floats:
    """Return R and 1 - R, as (2, options), of independent parts that are active or on cold standby.

    Args:
        part: (2, parts) The probabilities that one part works, and that it has failed.
        renewals: (parts, most spares + 1, 2) P(X = x) and P(X > x) for the failures X of a position
            whose part is replaced at each failure. Only standby needs it.
    """
    lives = np.zeros((4, part.shape[1]))
    lives[2:] = part
    return _by_kernel(options, lives, renewals)


def erlang_k_out_of_n(options: Options, rate: Floats, shape: Floats | float = 1.0) -> Floats:
    """Do as `k_out_of_n` for Erlang parts, whose rates and shapes have the shape (parts,)."""
    lives = np.zeros((4, rate.size))
    lives[0], lives[1] = shape, options.exposure(rate)
    return _by_kernel(options, lives, _NO_RENEWALS)


def _by_kernel(options: Options, lives: Floats, renewals: Floats) -> Floats:
    from fastrap_kernels.models import k_out_of_n as kernels

    out = np.empty((2, options.n.size))
    scratch = np.empty((kernels.SCRATCH_ROWS, options.n.max() + 1))
    batch = kernels.Options(options.part, options.n, options.k, options.strategy)
    switch = options.aged_switch(), kernels.SWITCH_MODELS[options.switch_model]
    kernels.reliabilities(batch, lives, renewals, *switch, scratch, out)
    return out


def standby_chain(options: Options, rate: Floats, waiting_rate: Floats) -> Floats:
    """Return R and 1 - R of exponential parts on warm standby or under the mixed strategy.

    Both rates have the shape (parts,), and the result has the shape (2, options).
    """
    from fastrap_kernels.models import k_out_of_n, standby_chain

    n, k, part = options.n, options.k, options.part
    # Long after every spare must have failed, R is 0 whatever the time.
    exposure = np.minimum(options.exposure(rate)[part], (2000.0 + 2 * n) / k)
    if ((n - k + 1) * (3 * n * exposure + n)).sum() > _MOST_CHAIN_WORK:
        raise InputError("n_max: warm or mixed standby of so many parts would take too long")
    waiting = np.minimum(options.exposure(waiting_rate)[part], exposure)
    switch = options.aged_switch().take(part, axis=1)
    chains = standby_chain.Chains(k, n, options.running, exposure, waiting, *switch)
    scratch, out = np.empty((standby_chain.SCRATCH_ROWS, n.max() + 1)), np.empty((2, n.size))
    standby_chain.reliabilities(
        chains, k_out_of_n.SWITCH_MODELS[options.switch_model], scratch, out
    )
    return out

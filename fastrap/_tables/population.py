"""Samples, checks and evaluates populations, which are arrays of shape (chromosomes, 3, s)."""

import functools
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fastrap_kernels import chromosomes
from fastrap_kernels._memory import aligned_zeros
from fastrap_kernels._types import Floats, Genes, Indices, Ints
from fastrap_kernels.chromosomes import Columns

from .._errors import InputError
from .._sizes import MAX_POPULATION_BYTES
from .._threads import run_slices, thread_count
from .index import padded
from .options import Tables

_GENES = ("count", "type", "strategy")
_INTEGERS = frozenset(map(np.dtype, "bBhHiIlLqQ"))  # In the byte order of this machine.
_COLUMNS_PER_SLICE = 500_000


def lay_out(units: list[Floats], caps: list[float], divisors: list[float] | None = None) -> Columns:
    """Pack quantities of shape (options,) into a padded and aligned table. See `Columns`."""
    used, width = len(units), padded(len(units), chromosomes.LANES)
    values = aligned_zeros((units[0].size + 1, width), np.float64)
    values[:-1, :used] = np.transpose(units)
    all_caps = np.array(caps + [np.inf] * (width - used))
    all_divisors = np.array((divisors or [1.0] * used) + [1.0] * (width - used))
    # An excess over a limit of 0, or of nearly 0, is not divided by the limit.
    weights = 1.0 / np.where(all_caps > 1e-100, all_caps, 1.0)
    return Columns(values, all_caps, weights, np.array([all_caps, weights, all_divisors]), used)


def totals(tables: Tables, columns: Columns, population: Genes, threads: int | None) -> Floats:
    """Return a row for each chromosome: its ``columns.used`` totals, and then its violation."""
    size, layout, (values, _, _, terms, used) = len(population), tables.layout, columns
    out = np.empty((size, terms.shape[1] + (used == terms.shape[1])))
    if size * layout.shape[1] > _COLUMNS_PER_SLICE:
        fill = functools.partial(_fill_totals, tables, columns, population, out)
        run_slices(fill, size, _slice_rows(tables), thread_count(threads))
    elif not chromosomes.evaluate(population, layout, values, terms, used, out, 0, size):
        _refuse(tables, population)
    return out


def _fill_totals(
    tables: Tables, columns: Columns, population: Genes, out: Floats, _: int, first: int, last: int
) -> None:
    table = columns.values, columns.terms, columns.used
    if not chromosomes.evaluate(population, tables.layout, *table, out, first, last):
        _refuse(tables, population[:last])


def map_designs(
    tables: Tables,
    population: Genes,
    function: Callable[[Indices], ArrayLike],
    out: Floats,
    threads: int | None,
) -> None:
    """Set ``out[..., i]`` for each chromosome i, by a function of a batch of packed designs."""

    def apply(_: int, first: int, last: int) -> None:
        out[..., first:last] = function(pack(tables, population[first:last]))

    run_slices(apply, len(population), max(_slice_rows(tables) // 4, 1), thread_count(threads))


def sample(tables: Tables, size: int, seed: int, threads: int) -> Genes:
    """Draw a population of uniformly random chromosomes."""
    dtype = np.dtype(np.int8 if tables.genes_of.max() <= np.iinfo(np.int8).max else np.int16)
    s = tables.s
    check_memory("size", size, 3 * s * dtype.itemsize)
    out: Genes = np.empty((size, 3, s), dtype)

    def fill(_: int, first: int, last: int) -> None:
        chromosomes.sample(tables.start, tables.genes_of, np.uint64(seed), out, first, last)

    run_slices(fill, size, _slice_rows(tables), threads)
    return out


def check_memory(name: str, size: int, bytes_each: int) -> None:
    """Refuse a population that would exceed the memory limit, naming the option ``name``."""
    if size * bytes_each > MAX_POPULATION_BYTES:
        raise InputError(
            f"{name}: a population of {size:,} would take {size * bytes_each / 2**30:,.1f} GiB, "
            f"over the limit of {MAX_POPULATION_BYTES // 2**30} GiB; "
            f"at most {MAX_POPULATION_BYTES // bytes_each:,} fit for this problem"
        )


def pack(tables: Tables, population: Genes) -> Indices:
    """Convert chromosomes to designs: rows of option numbers, padded for the search kernels."""
    out = np.empty((len(population), tables.layout.shape[1]), np.uint32)
    if not chromosomes.pack(population, tables.layout, out):
        _refuse(tables, population)
    return out


def options_of(tables: Tables, chromosome: ArrayLike) -> Ints:
    """Convert one chromosome of shape (3, s) to a design of shape (s,), with no kernel."""
    shape, s = np.shape(chromosome), tables.s
    if shape != (3, s):
        raise InputError(f"design: expected a chromosome of shape (3, {s}), got {shape}")
    population = as_population(tables, np.asarray(chromosome)[np.newaxis])
    (low, high), layout = gene_ranges(tables), tables.layout[:, :s].astype(np.int64)
    if not ((low <= population) & (population <= high)).all():
        _refuse(tables, population)
    steps = (population[0].astype(np.int64) - low) * layout[chromosomes.STRIDE : chromosomes.START]
    options: Ints = layout[chromosomes.START] + steps.sum(axis=0)
    return options


def unpack(tables: Tables, designs: Indices) -> Genes:
    """Convert designs of shape (designs, s or more) to chromosomes."""
    return tables.genes_of.take(designs[:, : tables.s], axis=0).transpose(0, 2, 1)


def as_population(tables: Tables, given: ArrayLike) -> Genes:
    """Return ``given`` as a contiguous population of integers. The kernels check the ranges."""
    s = tables.s
    is_ready = type(given) is np.ndarray and given.dtype in _INTEGERS and given.flags.c_contiguous
    if is_ready and given.shape[1:] == (3, s):  # type: ignore[union-attr]
        return given  # type: ignore[return-value]
    try:
        array: NDArray[Any] = np.asarray(given)
    except ValueError:
        raise InputError(f"chromosomes: expected an array of shape (population, 3, {s})") from None
    if array.shape[1:] != (3, s):
        raise InputError(f"chromosomes: expected shape (population, 3, {s}), got {array.shape}")
    if array.dtype.kind == "f":
        if not ((array == np.rint(array)) & (np.abs(array) < 2**15)).all():
            _refuse(tables, array)
        array = array.astype(np.int16)
    elif array.dtype.kind not in "iu":
        raise InputError(f"chromosomes: expected whole numbers, got an array of {array.dtype}")
    return np.ascontiguousarray(array, array.dtype.newbyteorder("="))


def gene_ranges(tables: Tables) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return the least and the greatest value of each gene, each of shape (3, s)."""
    layout = tables.layout[:, : tables.s].astype(np.int64)
    low = layout[chromosomes.LOW : chromosomes.LOW + 3]
    return low, low + layout[chromosomes.SPAN : chromosomes.SPAN + 3]


def _slice_rows(tables: Tables) -> int:
    return max(_COLUMNS_PER_SLICE // int(tables.layout.shape[1]), 1)


def _refuse(tables: Tables, population: NDArray[Any]) -> NoReturn:
    """Raise an InputError that names the first invalid gene."""
    low, high = gene_ranges(tables)
    valid = (low <= population) & (population <= high)
    if population.dtype.kind == "f":
        valid &= population == np.rint(population)
    row, gene, column = np.unravel_index(valid.argmin(), valid.shape)
    raise InputError(
        f"chromosome {row}, subsystem {tables.spec.subsystems[column].label!r} (column {column}): "
        f"expected a {_GENES[gene]} from {low[gene, column]} to {high[gene, column]}, "
        f"got {population[row, gene, column]}"
    )

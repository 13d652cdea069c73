"""Compiles a layout and its subsystems into a `Structure`, a program of if-then-else gates.

See `fastrap_kernels.systems.diagram` for registers and gates.
"""

import warnings
from collections.abc import Sequence

from .._errors import InputError, InputWarning, suggestion
from .._parts.columns import SPARE
from .layout import Layout
from .network import FAILS, WORKS, from_edges, from_paths
from .spec import NETWORK, TREE, Block, Structure, Subsystem

_FIRST_SUBSYSTEM = 2  # Registers 0 and 1 are FAILS and WORKS.


class _Program:
    def __init__(self, subsystems: Sequence[Subsystem]) -> None:
        self.gates: list[tuple[int, int, int]] = []
        self._first_gate = _FIRST_SUBSYSTEM + len(subsystems)
        self.by_name: dict[str, list[int]] = {}  # The registers of each name's parts.
        for register, subsystem in enumerate(subsystems, _FIRST_SUBSYSTEM):
            self.by_name.setdefault(subsystem.name, []).append(register)

    def gate(self, test: int, if_works: int, if_fails: int) -> int:
        """Append a gate, and return its register."""
        self.gates.append((test, if_works, if_fails))
        return self._first_gate + len(self.gates) - 1

    def join(self, kind: str, registers: Sequence[int]) -> int:
        """Combine registers in series or in parallel, and return the register of the result."""
        combined = registers[0]
        for other in registers[1:]:
            branches = (other, FAILS) if kind == "series" else (WORKS, other)
            combined = self.gate(combined, *branches)
        return combined

    def leaves(self, parent: str | None) -> list[Block]:
        """Return a block for each name, with the subsystems of that name in parallel."""
        return [Block(n, "leaf", parent, self.join("parallel", r)) for n, r in self.by_name.items()]

    def finished(self, root: int, blocks: Sequence[Block], kind: str) -> Structure:
        """Return the structure, adding a gate if needed so that the last one is the system."""
        if not self.gates or root != self._first_gate + len(self.gates) - 1:
            self.gate(root, WORKS, FAILS)
        return Structure(tuple(self.gates), tuple(blocks), kind)


def build_structure(
    layout: Layout | None, subsystems: Sequence[Subsystem], places: dict[str, str]
) -> Structure:
    """Build the structure of a layout, or of a series system if there is no layout.

    ``places`` locates the first row of each name in the parts table, for error messages.
    """
    program = _Program(subsystems)
    if layout is None:
        blocks = program.leaves(None)
        return program.finished(program.join("series", [b.register for b in blocks]), blocks, TREE)
    if layout.blocks:
        for subsystem in subsystems:
            if subsystem.name in layout.blocks and subsystem.role != SPARE:
                raise InputError(
                    f"{places[subsystem.name]}: {subsystem.name!r} is a group of blocks, so its "
                    f"parts need the role spare, not {subsystem.role}"
                )
        return _tree(layout, program, places)
    return _network(layout, program, places)


def _check_names(layout: Layout, named: dict[str, str], places: dict[str, str], unit: str) -> None:
    """Check that the layout and the parts table use the same names.

    ``named`` locates each name in the layout, and ``places`` locates each in the table.
    """
    known = [*places, *layout.blocks]
    for name, place in named.items():
        if name not in places and name not in layout.blocks:
            raise InputError(f"{place}: unknown name {name!r}; {suggestion(name, known)}")
    for name, place in places.items():
        if name not in named and name not in layout.blocks:
            raise InputError(f"{place}: {name!r} is in no {unit} of the structure")


def _tree(layout: Layout, program: _Program, places: dict[str, str]) -> Structure:
    """Check that the blocks form one tree, and compile it from the leaves up."""
    parent_of: dict[str, str] = {}
    for name, (_, members) in layout.blocks.items():
        for member in members:
            if member in parent_of:
                _refuse_cycle(layout, parent_of | {member: name}, member)
                _refuse_cycle(layout, parent_of, member)
                raise InputError(
                    f"{layout.place}.{name}: {member!r} is used twice, here and in "
                    f"{parent_of[member]!r}"
                )
            parent_of[member] = name
    _check_names(layout, {m: f"{layout.place}.{p}" for m, p in parent_of.items()}, places, "block")
    roots = [name for name in layout.blocks if name not in parent_of]
    order, waiting = [], roots[::-1]
    while waiting:
        order.append(waiting.pop())
        waiting += layout.blocks.get(order[-1], ("leaf", ()))[1][::-1]
    for name in sorted(layout.blocks.keys() - set(order)):
        _refuse_cycle(layout, parent_of, name)
    if roots[1:]:
        raise InputError(
            f"{layout.place}: {roots[0]!r} and {roots[1]!r} are both in no block; "
            "only the whole system may be"
        )
    blocks: dict[str, Block] = {}
    for name in reversed(order):
        kind, members = layout.blocks.get(name, ("leaf", ()))
        inner = [program.join(kind, [blocks[m].register for m in members])] if members else []
        combined = program.join("parallel", inner + program.by_name.get(name, []))
        blocks[name] = Block(name, kind, parent_of.get(name), combined)
    return program.finished(blocks[roots[0]].register, [blocks[name] for name in order], TREE)


def _refuse_cycle(layout: Layout, parent_of: dict[str, str], name: str) -> None:
    """Raise an InputError if the chain of parents from ``name`` runs into a cycle."""
    seen: dict[str, int] = {}
    while name in parent_of and name not in seen:
        seen[name], name = len(seen), parent_of[name]
    if name in seen:
        cycle = " in ".join(map(repr, [*list(seen)[seen[name] :], name]))
        raise InputError(f"{layout.place}.{name}: the blocks form a cycle: {cycle}")


def _network(layout: Layout, program: _Program, places: dict[str, str]) -> Structure:
    """Compile paths or edges through a decision diagram, and warn of an irrelevant subsystem."""
    ends = {layout.source, layout.sink} - places.keys() if layout.edges else set()
    named = {
        name: f"{layout.place}, entry {number}"
        for number, names in reversed(list(enumerate(layout.paths or layout.edges, 1)))
        for name in names
        if name not in ends
    }
    for end in (layout.source, layout.sink) if layout.edges else ():
        if not any(end in edge for edge in layout.edges):
            raise InputError(f"{layout.place}: no edge has {end!r}; they run from source to sink")
    _check_names(layout, named, places, "path" if layout.paths else "edge")
    blocks = {block.name: block for block in program.leaves(None)}
    nodes = (from_paths if layout.paths else from_edges)(layout, list(places))
    registers = [FAILS, WORKS]
    for name, if_works, if_fails in nodes:
        test = blocks[name].register
        registers.append(program.gate(test, registers[if_works], registers[if_fails]))
    if unused := sorted(places.keys() - {name for name, _, _ in nodes}):
        message = f"{layout.place}: whether {unused[0]!r} works makes no difference to the system"
        warnings.warn(message, InputWarning, stacklevel=2)
    return program.finished(registers[-1], list(blocks.values()), NETWORK)

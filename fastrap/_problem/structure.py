"""Compiles a layout and its subsystems into a `Structure`, a program of if-then-else gates.

See `fastrap_kernels.systems.diagram` for registers and gates.
"""

from collections.abc import Collection, Iterator, Sequence

from .._errors import InputError, suggestion, warn_of_input
from .._parts.columns import SPARE
from .._sizes import MAX_DIAGRAM_STATES, check_size
from .diagrams import FAILS, FIRST_SUBSYSTEM, WORKS, Diagrams, at_least
from .layout import Layout, needed_of
from .network import from_edges, from_paths
from .spec import NETWORK, TREE, Block, Structure, Subsystem


class _Program:
    def __init__(self, subsystems: Sequence[Subsystem]) -> None:
        self.gates: list[tuple[int, int, int]] = []
        self._first_gate = FIRST_SUBSYSTEM + len(subsystems)
        self.by_name: dict[str, list[int]] = {}  # The registers of each name's parts.
        for register, subsystem in enumerate(subsystems, FIRST_SUBSYSTEM):
            self.by_name.setdefault(subsystem.name, []).append(register)

    def gate(self, test: int, if_works: int, if_fails: int) -> int:
        """Append a gate, and return its register."""
        self.gates.append((test, if_works, if_fails))
        return self._first_gate + len(self.gates) - 1

    def join(self, kind: str, registers: Sequence[int]) -> int:
        """Combine independent registers as a kind of group, and return the result's register."""
        if kind not in ("series", "parallel"):
            k = needed_of(kind, len(registers))
            check_size(
                kind, k * (len(registers) - k + 1), MAX_DIAGRAM_STATES, "states of a diagram"
            )
            return at_least(k, registers, self.gate)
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
        return _blocks(layout, program, places)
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


def _blocks(layout: Layout, program: _Program, places: dict[str, str]) -> Structure:
    """Compile the blocks from the leaves up. Groups above a shared block get decision diagrams."""
    parents: dict[str, list[str]] = {}
    for name, (_, members) in layout.blocks.items():
        for member in members:
            if name in parents.setdefault(member, [])[-1:]:
                raise InputError(f"{layout.place}.{name}: {member!r} is used twice in the group")
            parents[member].append(name)
    named = {member: f"{layout.place}.{groups[0]}" for member, groups in parents.items()}
    _check_names(layout, named, places, "block")
    first_parent, upwards = _walk(layout, [name for name in layout.blocks if name not in parents])
    above_shared: dict[str, None] = {}
    for name in upwards:
        if name in above_shared or parents.get(name, [])[1:]:
            above_shared |= dict.fromkeys(parents.get(name, ()))
    registers: dict[str, int] = {}
    is_tree = not above_shared
    # In a tree the reverse of the order in which blocks are listed also has members first.
    for name in reversed(first_parent) if is_tree else upwards:
        kind, members = layout.blocks.get(name, ("leaf", ()))
        if name not in above_shared:
            inner = [program.join(kind, [registers[m] for m in members])] if members else []
            registers[name] = program.join("parallel", inner + program.by_name.get(name, []))
            is_tree &= kind in ("leaf", "series", "parallel")
    if above_shared:
        try:
            registers |= _shared(layout, program, upwards, above_shared, registers)
        except OverflowError:
            raise InputError(
                f"{layout.place}: the decision diagram of the shared blocks takes over "
                f"{MAX_DIAGRAM_STATES:,} states"
            ) from None
    blocks = []
    for name, parent in first_parent.items():
        others = tuple(group for group in parents.get(name, ()) if group != parent)
        kind = layout.blocks.get(name, ("leaf", ()))[0]
        blocks.append(Block(name, kind, parent, registers[name], others))
    return program.finished(blocks[0].register, blocks, TREE if is_tree else NETWORK)


def _walk(layout: Layout, roots: list[str]) -> tuple[dict[str, str | None], list[str]]:
    """Walk the blocks depth first, and refuse a cycle or a second root.

    Returns:
        The group through which each block is first reached, in that order, and the blocks with each
        after its members.
    """
    first_parent: dict[str, str | None] = {}
    upwards: dict[str, None] = {}
    path: list[tuple[str | None, Iterator[str]]] = [(None, iter([*roots, *layout.blocks]))]
    while path:
        if (name := next(path[-1][1], None)) is None:
            upwards[path.pop()[0] or ""] = None
        elif name not in first_parent:
            first_parent[name] = path[-1][0]
            path.append((name, iter(layout.blocks.get(name, ("leaf", ()))[1])))
        elif name not in upwards:
            names = [own for own, _ in path]
            cycle = " in ".join(map(repr, [name, *reversed(names[names.index(name) :])]))
            raise InputError(f"{layout.place}.{name}: the blocks form a cycle: {cycle}")
    if roots[1:]:
        raise InputError(
            f"{layout.place}: {roots[0]!r} and {roots[1]!r} are both in no block; "
            "only the whole system may be"
        )
    return first_parent, list(upwards)[:-1]


def _shared(
    layout: Layout,
    program: _Program,
    upwards: list[str],
    groups: Collection[str],
    independent: dict[str, int],
) -> dict[str, int]:
    """Return the registers of the groups above a shared block, given those of all other blocks."""
    diagrams, roots, variables = Diagrams(MAX_DIAGRAM_STATES), dict[str, int](), list[int]()

    def variable(register: int) -> int:
        variables.append(register)
        return diagrams.node(len(variables) - 1, WORKS, FAILS)

    tested = {member for name in groups for member in layout.blocks[name][1]}
    for name in upwards:
        if name in groups:
            kind, members = layout.blocks[name]
            k, own = needed_of(kind, len(members)), [roots[member] for member in members]
            spares = map(variable, program.by_name.get(name, ()))
            roots[name] = at_least(1, [at_least(k, own, diagrams.choose), *spares], diagrams.choose)
        elif name in tested:
            roots[name] = variable(independent[name])
    registers = {FAILS: FAILS, WORKS: WORKS}
    for number in diagrams.reached_from([roots[name] for name in groups]):
        level, high, low = diagrams.nodes[number]
        registers[number] = program.gate(variables[level], registers[high], registers[low])
    used = {diagrams.nodes[number][0] for number in diagrams.reached_from([roots[upwards[-1]]])}
    _warn_of_unused(
        layout, [n for n in tested - {*groups} if diagrams.nodes[roots[n]][0] not in used]
    )
    return {name: registers[roots[name]] for name in groups}


def _warn_of_unused(layout: Layout, names: Collection[str]) -> None:
    if names:
        message = f"{layout.place}: whether {min(names)!r} works makes no difference to the system"
        warn_of_input(message)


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
    _warn_of_unused(layout, places.keys() - {name for name, _, _ in nodes})
    return program.finished(registers[-1], list(blocks.values()), NETWORK)

"""Random whole numbers that are the same on every platform and in every release."""

_MASK = 2**64 - 1
_GAMMA = 0x9E3779B97F4A7C15


def splitmix64(state: int, position: int) -> int:
    """Return the output of SplitMix64 at a position, counted from 0, after the given state."""
    bits = (state + (position + 1) * _GAMMA) & _MASK
    bits = ((bits ^ bits >> 30) * 0xBF58476D1CE4E5B9) & _MASK
    bits = ((bits ^ bits >> 27) * 0x94D049BB133111EB) & _MASK
    return bits ^ bits >> 31


class Stream:
    """The draws of one named quantity. Each depends only on the seed, the name and its position."""

    def __init__(self, seed: int, name: str) -> None:
        self._state = splitmix64(seed, 0)
        for byte in name.encode():
            self._state = splitmix64(self._state, byte)

    def below(self, bound: int, *position: int) -> int:
        """Return the draw at a position, which is uniform from 0 to ``bound`` - 1."""
        bits = self._state
        for index in position:
            bits = splitmix64(bits, index)
        return bits * bound >> 64

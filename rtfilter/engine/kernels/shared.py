"""Python's side of an integer that is shared with the audio thread."""

import numpy as np
from numpy.typing import NDArray

from rtfilter.engine.native.compiler import kernel
from rtfilter.engine.native.memory import INTEGER, address_of, layout
from rtfilter.engine.native.pointers import acquire, exchange, record

_CELL = layout(value=INTEGER)


@kernel
def _get(address: int) -> int:
    return int(acquire(record(address, _CELL), "value"))


@kernel
def _exchange(address: int, value: int) -> int:
    return int(exchange(record(address, _CELL), "value", value))


class Shared:
    """An int64 field of a record, read with acquire and written with release ordering."""

    def __init__(self, struct: NDArray[np.void], name: str) -> None:
        self._field = struct[name]
        self._address = address_of(self._field)

    def get(self) -> int:
        return _get.call_briefly(self._address)

    def exchange(self, value: int) -> int:
        """Set the field, and return what it held."""
        return _exchange.call_briefly(self._address, value)

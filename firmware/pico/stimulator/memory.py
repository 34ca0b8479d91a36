"""Memory for DMA: one block claimed at boot, so that it is never moved, freed or fragmented."""

import struct

import uctypes


class Arena:
    """Hands out aligned addresses from the bottom up. `top` may be set back to free them."""

    def __init__(self, size: int) -> None:
        self._block = bytearray(size)
        self.base = self.top = uctypes.addressof(self._block)
        self.view = memoryview(uctypes.bytearray_at(self.base, size))

    def take(self, size: int, align: int = 4) -> int:
        """The address of `size` unused bytes."""
        address = (self.top + align - 1) // align * align
        if address + size > self.base + len(self.view):
            raise ValueError("the program's tables do not fit in the Pico's memory")
        self.top = address + size
        return address

    def put(self, *words: int) -> int:
        """Append 32-bit words, and return the address of the first."""
        address = self.take(4 * len(words))
        struct.pack_into("<" + "I" * len(words), self.view, address - self.base, *words)
        return address

"""Hash tables that give each distinct id a code, in a few words of memory for each.

They work on arrays of ids, since loading the compiler would take more memory than a small build.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...core import scramble_all, stable_order
from ...support.checks import require
from ..tables import arrow, text_array, text_buffers
from ._blocks import blocks

_FREE = -1
# Blocks of this many ids, or bytes of text, keep the temporary arrays in the processor's cache.
_BLOCK, _TEXT_BLOCK = 2**15, 2**20
# The most ids that one call sorts, since Ctrl-C has to wait for the end of the call.
_MOST_INTEGERS_SORTED, _MOST_STRINGS_SORTED = 2**21, 2**18
_PIVOT_SAMPLE = 255
_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)


class IdTable:
    """A table of 64-bit integers, by open addressing. Codes count from 0.

    It takes 8 bytes for the key of each id, and 8 to 16 for its slots. It may use ``memory`` bytes
    more to be faster.
    """

    def __init__(self, memory: int) -> None:
        self.size, self._memory = 0, memory
        #: All keys are below this.
        self._span = 0
        #: How to read the bits of a key.
        self.dtype = "<i8"
        self._keys, self._slots = np.zeros(0, np.uint64), np.zeros(0, np.int32)

    def add(self, ids: Any) -> np.ndarray:
        """Return the code of each id. New ids get the next codes, in any order."""
        codes = np.empty(len(ids), np.int32)
        for block in blocks(len(ids), self._block_size(ids)):
            codes[block] = self._find_or_insert(ids[block])
        return codes

    def ids(self, codes: np.ndarray) -> Any:
        return self._keys.take(codes).view(self.dtype)

    def sorted_codes(self) -> Iterator[np.ndarray]:
        """Yield all codes in the order of their ids, in blocks. Nothing can be added after this.

        The ids are split at pivots, as in quicksort, until a part is small enough for one sort.
        """
        is_direct, slots = self._is_direct(), self._slots
        del self._slots
        if is_direct:
            for block in blocks(self._span, _BLOCK):
                yield slots[block].compress(slots[block] != _FREE)
            return
        del slots
        rng, most = np.random.default_rng(0), max(self._sortable(), _PIVOT_SAMPLE)
        parts = [np.arange(self.size, dtype=np.int32)]
        while parts:
            codes = parts.pop()
            if len(codes) <= most:
                yield codes.take(self._order(self.ids(codes)))
                continue
            sample = self.ids(rng.choice(codes, _PIVOT_SAMPLE))
            pivot = sample[int(self._order(sample)[_PIVOT_SAMPLE // 2])]
            lower, upper = [], []
            for block in blocks(len(codes), min(most, _BLOCK)):
                is_lower = self._less(self.ids(codes[block]), pivot)
                lower.append(codes[block].compress(is_lower))
                upper.append(codes[block].compress(~is_lower))
            del codes
            parts += [np.concatenate(upper), np.concatenate(lower)]
            del lower, upper

    def _find_or_insert(self, ids: Any) -> np.ndarray:
        self._reserve(keys := self._keys_of(ids))
        codes, pending = np.empty(len(keys), np.int32), np.arange(len(keys))
        for attempt in itertools.count():
            slots = self._slots_of(keys, attempt)
            found = self._slots.take(slots)
            if len(free := np.flatnonzero(found == _FREE)):
                # Ids that want the same free slot all write to it, and the last writer gets it.
                self._slots[wanted := slots[free]] = free
                new = free.compress(self._slots.take(wanted) == free)
                self._slots[slots[new]] = np.arange(self.size, self.size + len(new))
                self._append(keys[new], ids, pending[new])
                found[free] = self._slots.take(wanted)
            if self._is_direct():
                return found
            codes[pending if attempt else slice(None)] = found
            others = np.flatnonzero(~self._holds(found, keys, ids, pending))
            if not len(others):
                break
            keys, pending = keys[others], pending[others]
        return codes

    def _slots_of(self, keys: np.ndarray, attempt: int) -> np.ndarray:
        if self._is_direct():
            return keys.view(np.int64)
        if attempt:
            slots = scramble_all(keys.view(np.int64), attempt)
        else:  # Keys that differ only in their low bits do not collide.
            slots = keys >> (len(self._slots).bit_length() - 1)
            slots *= _GOLDEN_RATIO
            slots >>= 32
            slots += keys
        slots &= len(self._slots) - 1
        return slots.view(np.int64)

    def _reserve(self, keys: np.ndarray) -> None:
        """Make room for these keys.

        If all keys are small numbers, each number has its own slot. Otherwise at least half of the
        slots stay free.
        """
        size, self._span = self.size + len(keys), max(self._span, int(keys.max()) + 1)
        if size > len(self._keys):
            known, self._keys = self._keys[: self.size], np.empty(2 * size, np.uint64)
            self._keys[: self.size] = known
            del known
        if not self._is_direct():
            is_small = self._span <= self._memory // 16 + 2 * size
            if (wanted := self._span if is_small else 2 * size) > len(self._slots):
                self._rehash(1 << (wanted - 1).bit_length())

    def _is_direct(self) -> bool:
        """Whether each key is its own slot."""
        return self._span <= len(self._slots)

    def _rehash(self, slot_count: int) -> None:
        del self._slots
        self._slots = np.empty(slot_count, np.int32)
        for block in blocks(slot_count, _MOST_INTEGERS_SORTED):
            self._slots[block] = _FREE
        for block in blocks(self.size, _BLOCK):
            codes, attempt = np.arange(block.start, block.stop, dtype=np.int32), 0
            while len(codes):
                slots = self._slots_of(self._keys.take(codes), attempt)
                free = np.flatnonzero(self._slots.take(slots) == _FREE)
                self._slots[slots.take(free)] = codes.take(free)
                codes, attempt = codes[self._slots.take(slots) != codes], attempt + 1

    def _block_size(self, ids: Any) -> int:
        return _BLOCK

    def _keys_of(self, ids: Any) -> np.ndarray:
        return np.asarray(ids.astype(np.uint64))

    def _append(self, keys: np.ndarray, ids: Any, places: np.ndarray) -> None:
        """Give the next codes to the ids at these places, which have these keys."""
        self._keys[self.size : self.size + len(keys)] = keys
        self.size += len(keys)

    def _holds(
        self, codes: np.ndarray, keys: np.ndarray, ids: Any, places: np.ndarray
    ) -> np.ndarray:
        """Whether the codes stand for the ids at these places, which have these keys."""
        return np.asarray(self._keys.take(codes) == keys)

    def _sortable(self) -> int:
        return min(self._memory // 48, _MOST_INTEGERS_SORTED)

    def _order(self, ids: Any) -> np.ndarray:
        return stable_order(ids)

    def _less(self, ids: Any, pivot: Any) -> np.ndarray:
        return np.asarray(ids < pivot)


class TextTable(IdTable):
    """A table of Arrow's large strings, whose keys are their hashes. Each takes 8 bytes more."""

    def __init__(self, memory: int) -> None:
        super().__init__(memory)
        self._span = 2**64  # Equal keys do not make equal strings.
        # These grow in place, where an array would be held twice while it is copied.
        self._offsets, self._text = bytearray(8), bytearray()
        self._compute = require("pyarrow.compute", "tables")
        # Arrow's own pool would keep tens of megabytes for this thread.
        self._pool = arrow().system_memory_pool()

    def ids(self, codes: np.ndarray) -> Any:
        buffers = np.frombuffer(self._offsets, np.int64), np.frombuffer(self._text, np.uint8)
        return self._compute.take(text_array(*buffers), codes, memory_pool=self._pool)

    def _block_size(self, ids: Any) -> int:
        return min(_BLOCK, 1 + _TEXT_BLOCK * len(ids) // (1 + ids.nbytes))

    def _keys_of(self, ids: Any) -> np.ndarray:
        """Hash each string: hash each 8 bytes of it together with their place, and add those up."""
        offsets, text = text_buffers(ids)
        text = np.append(text[offsets[0] :], np.zeros(8, np.uint8))
        word_at = np.ndarray(len(text) - 7, "<i8", text, strides=(1,))
        lengths = np.diff(offsets)
        counts = (lengths >> 3) + 1
        ends = counts.cumsum()
        places = 8 * (np.arange(ends[-1]) - (ends - counts).repeat(counts))
        words = word_at[(offsets[:-1] - offsets[0]).repeat(counts) + places]
        words[ends - 1] &= (1 << 8 * (lengths & 7)) - 1
        return (np.add.reduceat(scramble_all(words, places), ends - counts) + lengths).view("u8")

    def _append(self, keys: np.ndarray, ids: Any, places: np.ndarray) -> None:
        super()._append(keys, ids, places)
        offsets, text = text_buffers(self._compute.take(ids, places, memory_pool=self._pool))
        self._offsets += (offsets[1:] + len(self._text)).data
        self._text += text.data

    def _holds(
        self, codes: np.ndarray, keys: np.ndarray, ids: Any, places: np.ndarray
    ) -> np.ndarray:
        holds = super()._holds(codes, keys, ids, places)
        if len(likely := np.flatnonzero(holds)):
            asked = self._compute.take(ids, places[likely], memory_pool=self._pool)
            same = self._compute.equal(self.ids(codes[likely]), asked, memory_pool=self._pool)
            holds[likely] = np.asarray(same)
        return holds

    def _sortable(self) -> int:
        each = 48 + 3 * len(self._text) // max(self.size, 1)
        return min(self._memory // each, _MOST_STRINGS_SORTED)

    def _order(self, ids: Any) -> np.ndarray:
        return np.asarray(self._compute.sort_indices(ids)).view(np.int64)

    def _less(self, ids: Any, pivot: Any) -> np.ndarray:
        return np.asarray(self._compute.less(ids, pivot))

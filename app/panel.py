"""The panel: firms' market histories and balance sheets, and the risk-free rate, as flat arrays."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from app.arrays import Days, Floats, Ints

UNCLASSIFIED = "Unclassified"
"""The sector of a firm that was given none."""

_FORMAT = "brink-panel-1"


@dataclass(frozen=True, eq=False)
class Panel:
    """Firm i owns market rows `price_offsets[i]:price_offsets[i + 1]`, and likewise its balance sheets.

    Whoever builds a panel guarantees that:
    - `firms` is sorted and unique, each with a market row and a balance sheet at least, and dates rise strictly
      within a firm, so that the same data has the same digest in whatever order it came;
    - market caps and adjusted prices are finite and positive, debts finite and not negative, rates finite;
    - each balance sheet has a default point, or both short- and long-term debt, or total liabilities.

    A figure that was not given is NaN. `adjusted_price` is empty where no firm has one.
    """

    firms: tuple[str, ...]
    sectors: tuple[str, ...]

    price_offsets: Ints
    days: Days
    market_cap: Floats
    adjusted_price: Floats

    sheet_offsets: Ints
    sheet_days: Days
    default_point: Floats
    short_term_debt: Floats
    long_term_debt: Floats
    total_liabilities: Floats

    rate_days: Days
    rates: Floats

    @cached_property
    def digest(self) -> str:
        """SHA-256 of the stored form, in hex."""
        sha = hashlib.sha256()
        for part in self.to_parts():
            sha.update(part)
        return sha.hexdigest()

    def to_parts(self) -> Iterator[memoryview]:
        """The stored form, in pieces: a line of JSON, then each array little-endian, all padded to 8 bytes."""
        arrays = {field.name: getattr(self, field.name) for field in fields(self)[2:]}
        arrays = {name: np.ascontiguousarray(a, a.dtype.newbyteorder("<")) for name, a in arrays.items()}
        layout = [[name, a.dtype.str, len(a)] for name, a in arrays.items()]
        header = {"format": _FORMAT, "firms": self.firms, "sectors": self.sectors, "arrays": layout}
        line = json.dumps(header, separators=(",", ":")).encode()
        yield memoryview(line + b" " * (-(len(line) + 1) % 8) + b"\n")
        for array in arrays.values():
            yield memoryview(array.view(np.uint8).data)
            yield memoryview(bytes(-array.nbytes % 8))

    @classmethod
    def from_bytes(cls, stored: bytes | bytearray) -> "Panel":
        """Read the stored form. The arrays are read-only views of `stored`."""
        offset = stored.index(b"\n") + 1
        header = json.loads(stored[:offset])
        if header["format"] != _FORMAT:
            raise ValueError(f"unknown panel format {header['format']!r}")
        arrays = {}
        for name, dtype, length in header["arrays"]:
            array = arrays[name] = np.frombuffer(stored, dtype, length, offset)
            array.flags.writeable = False
            offset += array.nbytes + -array.nbytes % 8
        return cls(tuple(header["firms"]), tuple(header["sectors"]), **arrays)

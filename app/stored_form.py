"""The stored form of a dataset: a line of JSON, then each array little-endian, all padded to 8 bytes."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from app.arrays import Arrays


def to_parts(header: Mapping[str, Any], arrays: Arrays) -> Iterator[memoryview]:
    """The stored form, in pieces. The header gains the arrays' names, types and lengths."""
    arrays = {name: np.ascontiguousarray(a, a.dtype.newbyteorder("<")) for name, a in arrays.items()}
    layout = [[name, a.dtype.str, len(a)] for name, a in arrays.items()]
    line = json.dumps({**header, "arrays": layout}, separators=(",", ":")).encode()
    yield memoryview(line + b" " * (-(len(line) + 1) % 8) + b"\n")
    for array in arrays.values():
        yield memoryview(array.view(np.uint8).data)
        yield memoryview(bytes(-array.nbytes % 8))


def from_bytes(stored: bytes | bytearray, *formats: str) -> tuple[dict[str, Any], Arrays]:
    """The header, which must name one of `formats`, and the arrays, as read-only views of `stored`."""
    offset = stored.index(b"\n") + 1
    header = json.loads(stored[:offset])
    if header["format"] not in formats:
        raise ValueError(f"unknown format {header['format']!r}")
    arrays = {}
    for name, dtype, length in header["arrays"]:
        array = arrays[name] = np.frombuffer(stored, dtype, length, offset)
        array.flags.writeable = False
        offset += array.nbytes + -array.nbytes % 8
    return header, arrays


def digest_of(parts: Iterable[memoryview]) -> str:
    """SHA-256, in hex."""
    sha = hashlib.sha256()
    for part in parts:
        sha.update(part)
    return sha.hexdigest()


def prefixed(prefix: str, arrays: Mapping[str, Any]) -> Arrays:
    """Arrays that the user named, in order of name, under names that no array of ours can have."""
    return {prefix + name: arrays[name] for name in sorted(arrays)}


def unprefixed(prefix: str, arrays: Arrays) -> Arrays:
    return {name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)}

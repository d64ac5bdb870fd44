"""Ids that sort by time (UUID version 7), so that one index serves a filter, a time range and the order of a page."""

import datetime
import hashlib
import json
import os
import re
import uuid

_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
_MICROSECOND = datetime.timedelta(microseconds=1)

PATTERN = "^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$"


def now() -> datetime.datetime:
    return datetime.datetime.now(datetime.UTC)


def new_id(moment: datetime.datetime) -> str:
    return _id(moment, int.from_bytes(os.urandom(8)) >> 2)


def id_of_version(moment: datetime.datetime, caller: str, name: str, version: int) -> str:
    """Its `ending` follows from the name and the version, so that its link can be found without its row."""
    digest = hashlib.sha256(json.dumps([caller, name, version]).encode()).digest()
    return _id(moment, int.from_bytes(digest[:8]) >> 2)


def ending(record_id: str) -> str:
    """The part of an id that is not its time."""
    return record_id[-17:]


def first_id(moment: datetime.datetime) -> str:
    """An id that is above all those made before `moment`, and above none made at it or later."""
    return _id(max(moment, _EPOCH), 0)


def is_id(text: str) -> bool:
    return re.fullmatch(PATTERN, text) is not None


def _id(moment: datetime.datetime, random: int) -> str:
    milliseconds, microseconds = divmod((moment - _EPOCH) // _MICROSECOND, 1000)
    return str(uuid.UUID(int=milliseconds << 80 | 7 << 76 | microseconds * 4096 // 1000 << 64 | 2 << 62 | random))

"""How much memory this process can still take."""

import math
import os
import sys
from contextlib import suppress
from pathlib import Path

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def room() -> float:
    """In bytes: the least that the machine, a container and `ulimit` leave. Infinite where the system does not say."""
    if sys.platform == "win32":
        return math.inf
    import resource

    page, mapped, resident, data = os.sysconf("SC_PAGE_SIZE"), 0, 0, 0
    with suppress(OSError):
        mapped, resident, _, _, _, data, _ = (page * int(n) for n in Path("/proc/self/statm").read_text().split())
    rooms = [page * os.sysconf("SC_PHYS_PAGES") - resident]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            rooms.append(int(Path(path).read_text()) - resident)
    for kind, taken in ((resource.RLIMIT_AS, mapped), (resource.RLIMIT_DATA, data)):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            rooms.append(limit - taken)
    return max(min(rooms), 0)

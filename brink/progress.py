"""A progress bar on standard error, which a terminal and a notebook both show."""

import time
from typing import Any, Self

_LAYOUT = "{desc} {percentage:3.0f}%|{bar}| {elapsed}"


class ProgressBar:
    """Call it with the stage, and how many of its chunks are done. Work that ends within `delay` shows nothing."""

    def __init__(self, title: str, *, shown: bool, delay: float = 0) -> None:
        self._title = title
        self._shown = shown
        self._shown_from = time.monotonic() + delay
        self._bar: Any = None

    def __call__(self, stage: str, done: int, total: int) -> None:
        if not self._shown or time.monotonic() < self._shown_from:
            return
        description, share = f"{self._title}: {stage}", done / max(total, 1)
        if self._bar is None:
            from tqdm import tqdm

            self._bar = tqdm(desc=description, initial=share, total=1, bar_format=_LAYOUT, miniters=0)
        self._bar.desc, self._bar.n = description, share
        self._bar.update(0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        if self._bar is not None:
            if error is None:
                self._bar.desc, self._bar.n = f"{self._title}: done", 1
            self._bar.close()

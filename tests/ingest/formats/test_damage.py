"""Files damaged at random are read into a sound panel, or refused. Nothing else happens."""

import random

import numpy as np
import pytest

from app.errors import InvalidInput
from tests.ingest.files import DEBT_FILE, csv, read, wide_rows, xlsx
from tests.ingest.formats.test_text import SURROUNDINGS
from tests.ingest.formats.test_workbooks import TABLE, xls
from tests.ingest.layouts.test_layouts import WIDE

TEXTS = [*SURROUNDINGS.values(), *(f"{header}\n" + csv(*wide_rows()) for _, header in WIDE.values())]
SCRAPS = [
    "",
    "",
    '"',
    "\n",
    ";",
    "0",
    "-1",
    "1,234",
    "5%",
    "NA",
    "1e300",
    "Total",
    "2007",
    "1/2/03",
    "2007-12-11",
    "\0",
]
SCRAPS += ["date", "firm", "sector", "rf", "price", "shares", "dlc", "dltt", "value", "MV", "(bn)", "GS - MV", "é"]


def damaged_text(rng):
    rows = [line.split(",") for text in rng.sample(TEXTS, rng.choice([1, 1, 2])) for line in text.split("\n")[-20:]]
    for _ in range(rng.randint(1, 4)):
        row = rng.choice(rows[: rng.choice([2, len(rows)])])
        place = rng.randint(0, len(row))
        row[place : place + rng.randint(0, 1)] = rng.choices(SCRAPS, k=rng.randint(0, 2))
    return "\n".join(map(",".join, rows))[: rng.choice([None, None, None, rng.randint(0, 300)])]


def assert_sound_or_refused(files):
    try:
        panel = read(files).panel
    except InvalidInput as error:
        refused = error
    else:
        assert list(panel.firms) == sorted(set(panel.firms))
        assert (np.isfinite(panel.market_cap) & (panel.market_cap > 0)).all()
        pair = panel.short_term_debt + panel.long_term_debt
        assert (np.fmax(np.fmax(panel.default_point, pair), panel.total_liabilities) >= 0).all()
        for offsets, days in (panel.price_offsets, panel.days), (panel.sheet_offsets, panel.sheet_days):
            assert all(
                len(own) and own[0] > -26_000 and (np.diff(own) > 0).all() for own in np.split(days, offsets[1:-1])
            )
        return
    assert refused.faults


@pytest.mark.parametrize("seed", range(4))
def test_damaged_text(seed):
    rng = random.Random(seed)
    for _ in range(50):
        assert_sound_or_refused({"market_caps.csv": damaged_text(rng), "debts.csv": DEBT_FILE})


@pytest.mark.parametrize("write", [xlsx, xls])
def test_damaged_workbooks(write):
    rng, book = random.Random(0), write(Data=TABLE)
    for _ in range(40):
        damaged = bytearray(book)
        damaged[rng.randrange(len(book))] = rng.randrange(256)
        assert_sound_or_refused(bytes(damaged))

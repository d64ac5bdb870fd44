"""Snapshots that the kernel calls plain skip the checks, which must then have had nothing to say."""

import numpy as np

from app.engines.snapshots import measure_snapshots
from app.services import snapshot_fits
from app.services.dd import DD
from tests.support.panels import codes, run


def test_a_firm_draws_the_same_warnings_whether_or_not_the_checks_are_skipped(monkeypatch):
    generator, firms = np.random.default_rng(0), []
    for _ in range(400):
        side = generator.choice(["equity", "asset"])
        value, volatility = 10 ** generator.uniform([-2.3, -1.5], [2.3, 0.6])
        rate, drift = generator.normal(0, [0.13, 0.5])
        figures = {f"{side}_value": value + (side == "asset"), f"{side}_volatility": volatility, "drift": drift}
        firms.append({"id": "A", "default_point": float(generator.random() > 0.03), "risk_free_rate": rate, **figures})
    skipping = [run(DD, {"firms": [firm]}) for firm in firms]
    monkeypatch.setattr(snapshot_fits, "measure_snapshots", lambda *given: (measure_snapshots(*given)[0], False))
    assert [run(DD, {"firms": [firm]}) for firm in firms] == skipping
    alone = {frozenset(codes(answer["warnings"])) for answer in skipping}
    kinds = "volatility_looks_daily volatility_looks_like_percent rate_looks_like_percent unit_mismatch zero_debt"
    assert alone >= {frozenset(), *(frozenset([code]) for code in [*kinds.split(), "negative_cushion"])}

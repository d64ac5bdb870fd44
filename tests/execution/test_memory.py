"""A small request for a huge answer is refused before its memory is taken."""

import json
import resource

import pytest

from app.errors import LimitExceeded
from app.execution import memory
from app.execution.limits import check_size
from app.services.dd import DD
from app.services.inline_data import panel_from_data
from app.services.stress import STRESS
from app.settings import Settings
from tests.services.test_dd import HULL
from tests.support.panels import synthetic_firm, synthetic_request

HORIZONS = {"horizons": list(range(1, 101))}
SCENARIOS = {"scenarios": [{"name": str(number)} for number in range(100)]}


def size_of(calculation, firms, options):
    body = {"firms": [{**HULL, "id": str(number)} for number in range(firms)], **options}
    return calculation.size(calculation.request_type.model_validate_json(json.dumps(body)), None)


@pytest.mark.parametrize(("calculation", "options"), [(DD, HORIZONS), (STRESS, SCENARIOS)])
def test_many_snapshots_by_many_horizons_or_scenarios(calculation, options, monkeypatch):
    monkeypatch.setattr(memory, "room", lambda: 1e12)
    size = size_of(calculation, 19_000, options)
    with pytest.raises(LimitExceeded, match=r"1,919,000 rows needs about .* GB .*BRINK_MAX_MEMORY_BYTES"):
        check_size(size, Settings(), as_job=True)
    check_size(size, Settings(max_memory_bytes=20 * 10**9), as_job=True)
    check_size(size, Settings(max_result_rows=10**7), as_job=True)


def test_a_cap_on_the_process_lowers_the_limit(monkeypatch):
    size = size_of(DD, 5_000, HORIZONS)
    monkeypatch.setattr(resource, "getrlimit", lambda kind: (10**9, 10**9))
    with pytest.raises(LimitExceeded, match="this server's process can take"):
        check_size(size, Settings(), as_job=False)


def test_many_resamples_of_a_few_prices_are_heavy_work():
    """Each resample seeds a generator, whatever the data. Taken for light work, they would stall the HTTP process."""
    body = synthetic_request(synthetic_firm(days=4), min_observations=3, replications=20_000)
    request = DD.request_type.model_validate_json(json.dumps(body))
    assert DD.size(request, panel_from_data(request.data)).work > 1e6

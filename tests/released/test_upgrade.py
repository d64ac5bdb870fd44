"""The release left its keys and open jobs outside the chain. The first process that has the secret links them."""

import json

import pytest

from app.execution import runner
from app.records import keys
from app.records.audit import verify
from app.records.callers import LOCAL
from app.records.store import Store
from app.settings import Settings
from tests.released.test_databases import OURS, restored, unpacked
from tests.support.databases import migrated
from tests.support.records import one_firm

STORY = json.loads(unpacked(OURS / "story.json.gz"))["sqlite"]


@pytest.fixture
def database_url(request):
    with restored(request, OURS, "sqlite") as url:
        yield url


@pytest.fixture
def settings(database_url):
    return Settings(database_url=database_url, audit_secret=STORY["secret"])


def verified_head(settings):
    with Store.existing(settings) as store:
        found = verify(store, LOCAL, STORY["head"])
    assert found.intact
    return found.head


def calculate(store):
    runner.run_and_record(store, runner.calculation_of("dd"), one_firm())


@pytest.mark.parametrize(
    "first_use", [Store.check_at_start, calculate, lambda store: keys.create(store, "a", "client")]
)
def test_it_verifies_at_every_step_and_its_keys_stay_in_force(database_url, settings, first_use):
    assert verified_head(settings) == STORY["head"]
    migrated(database_url)
    assert verified_head(settings) == STORY["head"]
    with Store(settings) as store:
        inherited = {key for key in keys.every(store) if not key.revoked_at}
        first_use(store)
        assert set() < inherited <= set(keys.standing(store).in_force)
    assert verified_head(settings) != STORY["head"]


def test_without_the_secret_keys_are_listed_and_not_made(command, settings):
    for _ in "before they are linked", "after":
        status, listing, errors = command("keys", "list")
        assert (status, "client" in listing, errors) == (0, True, "")
        status, key, errors = command("keys", "create", "desk")
        assert (status, key, "BRINK_AUDIT_SECRET" in errors) == (2, "", True)
        with Store(settings) as store:
            store.check_at_start()

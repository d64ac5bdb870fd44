"""Edits that would let someone in."""

import hashlib

import pytest

from app.records import keys
from app.records.store import Store
from app.settings import Settings
from tests.conftest import serving
from tests.records.tampering.checks import breach_found, restart, status_of, store_of
from tests.records.test_audit import OTHER_SECRET, SECRET
from tests.support.records import key_for, one_firm, problem, run_id


@pytest.mark.parametrize(
    ("statements", "breach"),
    [
        (["DELETE FROM api_keys"], ("removed", "key")),
        (["DELETE FROM api_keys", "DELETE FROM key_rolls"], ("removed", "key")),
        (["DELETE FROM api_keys", "DELETE FROM chain WHERE record_type = 'key'"], ("removed", None)),
        (
            [
                "DELETE FROM api_keys",
                "DELETE FROM chain WHERE record_type = 'key'",
                "DELETE FROM key_rolls WHERE position > 1",
            ],
            ("removed", None),
        ),
        (
            [
                "DELETE FROM api_keys",
                "DELETE FROM key_rolls",
                "UPDATE chain SET record_type = 'run', record_id = 'x' WHERE record_type = 'key'",
            ],
            ("altered", "run"),
        ),
        (["DELETE FROM api_keys", "UPDATE key_rolls SET in_force = 'null'"], ("removed", "key")),
        (["UPDATE api_keys SET role = 'auditor'"], ("altered", "key")),
        (["UPDATE api_keys SET caller = 'local'"], ("altered", "key")),
        (["UPDATE api_keys SET created_at = 'infinity'"], ("altered", "key")),
    ],
)
def test_a_service_that_had_keys_stays_shut(service, edit, statements, breach):
    run_id(service.post("/dd", json=one_firm()))
    key = key_for(store_of(service), "desk")
    run_id(service.post("/dd", json=one_firm(), headers=key))
    edit(*statements)
    restart(service)
    assert (status_of(service), status_of(service, key), breach_found(service)) == (401, 401, breach)


@pytest.mark.parametrize(
    "more",
    [
        [],
        ["DELETE FROM chain WHERE record_type = 'revocation'"],
        ["DELETE FROM chain WHERE record_type = 'revocation'", "DELETE FROM key_rolls WHERE position > 2"],
        ["DELETE FROM chain WHERE record_type IN ('key', 'revocation')", "UPDATE api_keys SET inherited = true"],
    ],
)
def test_a_revoked_key_cannot_be_revived(service, edit, more):
    store = store_of(service)
    revoked, kept = key_for(store, "left"), key_for(store, "stayed")
    keys.revoke(store, "left")
    run_id(service.post("/dd", json=one_firm(), headers=kept))
    assert breach_found(service) is None
    edit("UPDATE api_keys SET revoked_at = NULL", *more)
    store.take_over()
    restart(service)
    assert "does not vouch" in problem(service.get("/runs", headers=revoked), 401)["detail"]
    assert breach_found(service)
    assert more or status_of(service, kept) == 200


def test_a_key_that_was_slipped_in_is_refused(service, edit):
    real = key_for(store_of(service), "desk")
    forged = hashlib.sha256(b"forged").hexdigest()
    edit(
        "INSERT INTO api_keys SELECT 'new', caller, role, :digest, created_at, NULL, true FROM api_keys", digest=forged
    )
    store_of(service).take_over()
    assert (status_of(service, {"X-API-Key": "forged"}), status_of(service, real)) == (401, 200)
    assert breach_found(service) == ("inserted", "key")


def test_a_key_made_without_the_secret_is_refused(service, shared):
    with Store(Settings(database_url=shared[0], audit_secret=OTHER_SECRET)) as forger:
        assert status_of(service, key_for(forger, "forger")) in (401, 503)


def test_a_running_server_outlasts_the_loss_of_the_chains_end(service, edit, shared):
    store = store_of(service)
    key, stored = key_for(store, "desk"), keys.every(store)[0]
    keyring = service.app.state.dispatcher.keyring
    assert (status_of(service, key), keyring.holder_of(stored.id).name) == (200, "desk")
    keys.revoke(store, "desk")
    assert (status_of(service, key), keyring.holder_of(stored.id)) == (401, None)
    edit(*(f"DELETE FROM {name} WHERE position > 1" for name in ("chain", "key_rolls")))
    edit("UPDATE api_keys SET revoked_at = NULL")
    assert status_of(service, key) == 401
    edit("DELETE FROM chain", "DELETE FROM key_rolls", "DELETE FROM api_keys")
    assert status_of(service) == 401
    with serving(shared[0], audit_secret=SECRET, require_keys=True) as restarted:
        assert status_of(restarted) == 401


def test_a_key_cannot_be_passed_off_as_one_from_before_the_upgrade(service, edit):
    """Not even on a service that has had no key or job so far."""
    run_id(service.post("/dd", json=one_firm()))
    edit(
        "INSERT INTO api_keys SELECT 'new', 'forger', 'auditor', :digest, created_at, NULL, true FROM runs",
        digest=hashlib.sha256(b"forged").hexdigest(),
    )
    assert breach_found(service) == ("inserted", "key")
    for statement in "SELECT 1", "UPDATE runs SET versions = '{}'", "DELETE FROM runs":
        edit(statement)
        store_of(service).take_over()
        assert status_of(service, {"X-API-Key": "forged"}) == 401

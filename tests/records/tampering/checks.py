"""What the tests of tampering ask of a service."""

from app.records import keys
from app.records.audit import verify
from app.records.callers import LOCAL
from tests.support.records import problem


def store_of(client):
    return client.app.state.dispatcher.store


def restart(client):
    client.app.state.dispatcher.keyring = keys.Keyring(store_of(client))


def status_of(client, key=None):
    return client.get("/runs", headers=key).status_code


def breach_found(client):
    breach = verify(store_of(client), LOCAL, None).breach
    return breach and (breach.cause, breach.record_type)


def assert_refused(*responses):
    for response in responses:
        assert problem(response, 409)["code"] == "record_altered", response.url

"""Requests, keys and edits behind the service's back, for the tests of runs, audit and access."""

from contextlib import contextmanager

import sqlalchemy as sa

from app.records import keys
from app.storage.database import Database

AS_JOB = {"Prefer": "respond-async"}


def one_firm(name="ACME", **options):
    firm = {"id": name, "equity_value": 3, "equity_volatility": 0.8, "default_point": 10, "risk_free_rate": 0.05}
    return {"firms": [firm], **options}


def many_firms(count):
    return {"firms": [one_firm(f"F{number}")["firms"][0] for number in range(count)]}


def run_id(response):
    assert response.status_code in (200, 202), response.text
    return response.json()["run_id"]


def problem(response, status):
    assert (response.status_code, response.headers["content-type"]) == (status, "application/problem+json"), (
        response.text
    )
    return response.json()


def listed(client, headers=None, **filters):
    response = client.get("/runs", params=filters, headers=headers)
    assert response.status_code == 200, response.text
    return [run["run_id"] for run in response.json()["runs"]]


def key_for(store, name, role="client"):
    return {"Authorization": f"Bearer {keys.create(store, name, role)[1]}"}


@contextmanager
def unprotected(database_url):
    """Runs SQL as the database's owner can: with the append-only triggers gone."""
    database = Database(database_url)
    with database.write() as connection:
        if database.is_sqlite:
            for name in (
                connection.exec_driver_sql("SELECT name FROM sqlite_master WHERE type = 'trigger'").scalars().all()
            ):
                connection.exec_driver_sql(f"DROP TRIGGER {name}")
        else:
            connection.exec_driver_sql("DROP FUNCTION IF EXISTS refuse_change CASCADE")
        yield lambda statement, **values: connection.execute(sa.text(statement), values)
    database.close()

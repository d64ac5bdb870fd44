"""The database that docker-compose.yml sets up, made by its own script on a cluster of the test's."""

import os
import subprocess

import sqlalchemy as sa
import yaml

from tests.conftest import serving
from tests.storage.test_postgresql import assert_stores_and_verifies, sql
from tests.support.databases import migrated
from tests.support.processes import ROOT
from tests.support.records import AS_JOB, one_firm

COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())


def test_brink_connects_as_an_ordinary_role_and_its_password_opens_no_other(cluster):
    sql(cluster.url, "ALTER ROLE postgres PASSWORD 'as the image sets it'")
    subprocess.run(
        ["psql", "--quiet", "--set", "ON_ERROR_STOP=1", cluster.url],
        input=COMPOSE["configs"]["first_start"]["content"].encode(),
        env=os.environ | {"POSTGRES_PASSWORD": "it's a secret"},
        check=True,
    )
    setting = COMPOSE["services"]["api"]["environment"]["BRINK_DATABASE_URL"]
    default = sa.make_url(setting.removeprefix("${BRINK_DATABASE_URL:-").removesuffix("}"))
    assert setting != str(default), "the user's own URL must win"

    with_password = "SELECT rolname, rolsuper OR rolcreaterole FROM pg_authid WHERE rolpassword IS NOT NULL"
    assert sql(cluster.url, with_password) == [(default.username, False)]
    url = default.set(host="127.0.0.1", port=sa.make_url(cluster.url).port)
    with serving(migrated(str(url))) as client:
        assert_stores_and_verifies(client)
        assert client.post("/dd", json=one_firm(), headers=AS_JOB).status_code == 202

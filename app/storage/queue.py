"""The DBOS queue. It carries nothing but run ids. These names are stored, so they never change."""

import sqlalchemy as sa
from dbos import DBOSClient, DBOSPortableJSONSerializer, EnqueueOptions

APPLICATION = "brink"
QUEUE = "jobs"
WORKFLOW = "run_job"
WORKFLOW_VERSION = "1"
"""DBOS gives a workflow only to workers of its version. Ours is one step in every release, so none is stranded."""
LOCK = 0x6272696E6B04
"""Held while lost jobs are queued again, so that two workers do not both queue one."""


def enqueue(connection: sa.Connection, run_id: str, delay_seconds: float | None = None) -> None:
    """Queue the job, if and when the connection's transaction commits."""
    client = DBOSClient(
        system_database_engine=connection.engine,
        application_name=APPLICATION,
        serializer=DBOSPortableJSONSerializer(),
        retry_connection_errors=False,
        lazy=True,
    )
    options = EnqueueOptions(workflow_name=WORKFLOW, queue_name=QUEUE, app_version=WORKFLOW_VERSION)
    if delay_seconds:
        options["delay_seconds"] = delay_seconds
    try:
        client.enqueue_in_transaction(connection, options, run_id)
    finally:
        client.destroy()

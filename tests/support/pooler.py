"""PgBouncer in transaction mode, in front of a cluster of the test's own."""

import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import sqlalchemy as sa

from tests.support.databases import missing
from tests.support.processes import eventually

# Round robin gives each transaction another session where it can, as a busy pooler does.
SETTINGS = """
[databases]
* = host=127.0.0.1 port={server_port}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = trust
auth_file = {folder}/users
pool_mode = transaction
server_round_robin = 1
default_pool_size = 5
"""


@contextmanager
def pooled(database_url):
    """The database's address by way of the pooler."""
    program = shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin")
    if not program:
        missing("the test of a pooler needs pgbouncer")
    url = sa.make_url(database_url)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        folder.chmod(0o755)
        (folder / "users").write_text(f'"{url.username}" ""\n')
        (folder / "settings").write_text(SETTINGS.format(server_port=url.port, port=port, folder=folder))
        # PgBouncer refuses to run as root.
        user = "nobody" if os.geteuid() == 0 else None
        with subprocess.Popen([program, "--quiet", folder / "settings"], user=user, cwd="/") as process:
            try:
                eventually(lambda: _is_listening(port), 20)
                yield url.set(port=port).render_as_string(hide_password=False)
            finally:
                process.terminate()


def _is_listening(port):
    with suppress(ConnectionRefusedError), socket.create_connection(("127.0.0.1", port)):
        return True
    return False

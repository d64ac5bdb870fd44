"""Reading BRINK_DATABASE_URL."""

import re
from pathlib import Path

import sqlalchemy as sa

from app.errors import Misconfigured

_ADVICE = "BRINK_DATABASE_URL must be sqlite:///path/to/file.db or postgresql://user:password@host/database."
_PORT = "5432"
_HOST = r"(?:\[([^]]+)\]|([^]:/?,@[]+))(?::(\d+))?"
_SEVERAL_HOSTS = re.compile(rf"(?P<start>[^/]*://(?:[^@]*@)?)(?P<hosts>{_HOST}(?:,{_HOST})+)(?P<end>(?:[/?].*)?)")


def parse(text: str) -> sa.URL:
    several = _SEVERAL_HOSTS.fullmatch(text)
    try:
        url = sa.make_url(several["start"] + several["end"] if several else text)
    except (sa.exc.ArgumentError, ValueError):
        raise Misconfigured(_ADVICE) from None
    if url.get_backend_name() in ("postgresql", "postgres"):
        if "@" in (url.host or ""):
            raise Misconfigured("In BRINK_DATABASE_URL, write an @ in the password as %40.")
        return _with_hosts(url.set(drivername="postgresql+psycopg"), several["hosts"] if several else None)
    if url.get_backend_name() != "sqlite" or url.database in (None, "", ":memory:"):
        raise Misconfigured(_ADVICE)
    return url.set(drivername="sqlite", database=str(Path(str(url.database)).expanduser().absolute()))


def label(url: sa.URL) -> str:
    if url.get_backend_name() == "sqlite":
        return str(url.database)
    places = _places(url) or [(url.host or "", str(url.port or _PORT))]
    return f"postgresql://{','.join(f'{host}:{port}' for host, port in places)}/{url.database or ''}"


def _with_hosts(url: sa.URL, hosts: str | None) -> sa.URL:
    """SQLAlchemy takes several hosts only in the query, each with its port. Of several, we want the one that writes."""
    places = _split(hosts, _PORT) if hosts else _places(url)
    if len(places) < 2:
        return url
    query = {"host": ",".join(host for host, _ in places), "port": ",".join(port for _, port in places)}
    return url.set(query={"target_session_attrs": "read-write", **url.query, **query})


def _places(url: sa.URL) -> list[tuple[str, str]]:
    """The hosts that the query names, with their ports."""
    hosts, ports = (",".join(url.normalized_query.get(name, ())).split(",") for name in ("host", "port"))
    if len(ports) == 1:
        ports = [ports[0] or str(url.port or _PORT)] * len(hosts)
    if len(ports) != len(hosts):
        raise Misconfigured("BRINK_DATABASE_URL must give one port for all its hosts, or one for each.")
    return [
        place
        for host, port in zip(hosts, ports, strict=True)
        for place in (_split(host, port) if re.fullmatch(_HOST, host) else [(host, port)])
        if host
    ]


def _split(hosts: str, default_port: str) -> list[tuple[str, str]]:
    return [(address or name, port or default_port) for address, name, port in re.findall(_HOST, hosts)]

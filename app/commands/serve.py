"""Migrate the database, then serve the API and work on its jobs."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--host", default="127.0.0.1", help="address to listen on (default: %(default)s)")
    parser.add_argument("--port", type=int, default=8000, help="port to listen on (default: %(default)s)")


def run(arguments: argparse.Namespace) -> int:
    import uvicorn

    from app.services.store import Store
    from app.settings import load_settings

    Store.migrated(load_settings()).close()
    print(f"Swagger UI: http://{arguments.host}:{arguments.port}/docs", flush=True)
    uvicorn.run("app.main:create_app", factory=True, host=arguments.host, port=arguments.port)
    return 0

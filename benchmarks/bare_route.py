"""The peers of `/dd`: FastAPI routes that validate a body, commit one row, and do nothing else."""

import asyncio
import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

import psycopg
import sqlalchemy as sa
from fastapi import FastAPI
from pydantic import BaseModel

pool: asyncio.Queue[psycopg.AsyncConnection[Any]] = asyncio.Queue()
engine = sa.create_engine(
    sa.make_url(os.environ["BRINK_DATABASE_URL"]).set(drivername="postgresql+psycopg"), pool_size=16
)


class Firm(BaseModel):
    id: str
    equity_value: float
    equity_volatility: float
    default_point: float
    risk_free_rate: float


class Firms(BaseModel):
    firms: list[Firm]


@asynccontextmanager
async def lifespan(app: FastAPI) -> AsyncIterator[None]:
    for _ in range(16):
        connection = await psycopg.AsyncConnection.connect(os.environ["BRINK_DATABASE_URL"], autocommit=True)
        await connection.execute("CREATE TABLE IF NOT EXISTS bare (id bigserial PRIMARY KEY, body text)")
        pool.put_nowait(connection)
    yield


app = FastAPI(lifespan=lifespan)


@app.get("/health")
async def health() -> None:
    pass


@app.post("/dd")
async def insert(body: Firms) -> dict[str, bool]:
    """The fastest way: the driver alone, on the event loop, in one round trip."""
    connection = await pool.get()
    try:
        await connection.execute("INSERT INTO bare (body) VALUES (%s)", [body.model_dump_json()])
    finally:
        pool.put_nowait(connection)
    return {"stored": True}


@app.post("/sqlalchemy")
def insert_on_a_thread(body: Firms) -> dict[str, bool]:
    """The usual way."""
    with engine.begin() as connection:
        connection.execute(sa.text("INSERT INTO bare (body) VALUES (:body)"), {"body": body.model_dump_json()})
    return {"stored": True}

"""The peer of `/dd`: a FastAPI route that validates a body, commits one row, and does nothing else."""

import asyncio
import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

import psycopg
from fastapi import FastAPI
from pydantic import BaseModel

pool: asyncio.Queue[psycopg.AsyncConnection[Any]] = asyncio.Queue()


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
    connection = await pool.get()
    try:
        await connection.execute("INSERT INTO bare (body) VALUES (%s)", [body.model_dump_json()])
    finally:
        pool.put_nowait(connection)
    return {"stored": True}

"""Verifying the audit chain."""

from typing import Annotated

from fastapi import APIRouter, Query

from app.records import audit
from app.routers.dependencies import CurrentCaller, CurrentDispatcher
from app.routers.problems import problems
from app.schemas.audit import Verification, VerificationQuery

router = APIRouter(tags=["Runs"])


@router.get("/audit/verify", operation_id="verify", summary="Verify the audit chain", responses=problems(422))
async def verify(
    dispatcher: CurrentDispatcher, caller: CurrentCaller, query: Annotated[VerificationQuery, Query()]
) -> Verification:
    """Read every run, dataset, job and key, and name the first that has been altered, removed or reordered.

    Where there are keys, it takes an auditor's.
    """
    return await dispatcher.offload(caller, audit.verify, caller, query.head)

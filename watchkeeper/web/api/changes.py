"""How demands, proof tests, ageing and maintenance have moved the model's numbers."""

from dataclasses import asdict, dataclass
from typing import Annotated

from fastapi import APIRouter, Query

from inference.integrity import NumberChange
from watchkeeper.web.api.context import Monitor, NamedInstallation, Page

_LOOKED_BACK = 50_000  # Ten years of a dozen nodes that age daily.

router = APIRouter(tags=["The record"])


@dataclass(frozen=True, slots=True, kw_only=True)
class Change(NumberChange):
    time: str


@dataclass(frozen=True, slots=True)
class Changes:
    changes: list[Change]
    latest: list[Change]
    """The newest of each node, whatever the page: its `after` is the number in use."""


@router.get("/installations/{installation}/changes")
async def changes(monitor: Monitor, found: NamedInstallation, asked: Annotated[Page, Query()]) -> Changes:
    """Each change of a barrier's probability of failing on demand, or of a prior that ages; newest first."""
    async with monitor.store_access():
        every = await monitor.back_end.changes(found.summary.installation, _LOOKED_BACK)
    latest = {change.node: (time, change) for time, change in reversed(every)}
    page = every[asked.offset :][: asked.limit]
    return Changes(
        *([Change(**asdict(change), time=time) for time, change in part] for part in (page, latest.values()))
    )

"""A monitor of one installation alone, from a checkpoint of many. No installation's memory depends on another's."""

from typing import Any

import numpy as np

from ingest.errors import InputError
from watchkeeper.core import checkpoint
from watchkeeper.core.monitor import Monitor
from watchkeeper.core.packing import Arrays, join_readings, pack, split_readings, unpack
from watchkeeper.site.schema import Site

_ROSTER = ("real/", "copy/", "single/")


def design_alone(site: Site, installation: str) -> Site:
    """Its design, expecting no other installation."""
    design = site.design_of(installation) or site
    names = (installation,) if installation in design.installations else ("*",)
    return site.alone(design.design).model_copy(update={"installations": names})


def isolate(site: Site, saved: bytes, installation: str) -> Monitor:
    """`saved` is a `SiteMonitor`'s checkpoint under this site."""
    design = design_alone(site, installation)
    if site.designs:
        parts = dict(zip(site.every_design, unpack(saved)[1].values(), strict=True))
        saved = parts[design.design].tobytes()
    try:
        return checkpoint.restore(design, pack(*_only(installation, *unpack(saved)), compress=False))
    except InputError as error:
        raise InputError(f"the checkpoint before that time cannot be used: {error}") from None


def _only(name: str, header: dict[str, Any], arrays: Arrays) -> tuple[dict[str, Any], Arrays]:
    rows = [at for at, each in enumerate(header["installations"]) if each == name]
    kept = {key: array[rows] for key, array in arrays.items() if key.startswith(_ROSTER)}
    own = header | {"installations": [name] * len(rows), "earlier_sites": []}
    own |= {key: _about(name, header.get(key, [])) for key in ("board", "holds")}
    for key in {"impairments", "operator_log", "late"} & header.keys():
        own[key] = {part: _about(name, dumped) for part, dumped in header[key].items()}

    held = join_readings(header["held"], _under("held/", arrays))
    is_own = np.array([each == name for each in held.installations], np.bool_)
    own["held"], columns = split_readings(held.take(is_own[held.installation]))
    kept |= {f"held/{key}": column for key, column in columns.items()}

    for part, prefix in (("backlogs", "late/"), ("live", "late/live/")):
        for at, (whose, _) in enumerate(header.get("late", {}).get(part, ())):
            if whose == name:
                kept |= {f"{prefix}0/{key}": array for key, array in _under(f"{prefix}{at}/", arrays).items()}
    for at, (frozen, its_header, number, standing) in enumerate(header.get("earlier_sites", ())):
        if own_standing := _about(name, standing):
            earlier_header, earlier = _only(name, its_header, _under(f"earlier/{at}/", arrays))
            kept |= {f"earlier/{len(own['earlier_sites'])}/{key}": array for key, array in earlier.items()}
            own["earlier_sites"].append([frozen, earlier_header, number, own_standing])
    return own, kept


def _about(name: str, dumped: Any) -> Any:
    """A dump is a dict by installation, or a list of rows that begin with one."""
    if isinstance(dumped, dict):
        return {key: value for key, value in dumped.items() if key == name}
    return [row for row in dumped if row[0] == name]


def _under(prefix: str, arrays: Arrays) -> Arrays:
    return {key.removeprefix(prefix): array for key, array in arrays.items() if key.startswith(prefix)}

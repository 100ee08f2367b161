"""Dates and times as nanoseconds since 1970 in UTC, and durations as nanoseconds."""

from datetime import date, datetime, time, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError

Time = date | time | timedelta | np.datetime64 | np.timedelta64
EPOCH = datetime(1970, 1, 1)
SECOND = 10**9
NANOSECONDS = {
    "W": 7 * 86400 * SECOND,
    "D": 86400 * SECOND,
    "h": 3600 * SECOND,
    "m": 60 * SECOND,
    "s": SECOND,
    "ms": 10**6,
    "us": 10**3,
    "ns": 1,
}
IN_A_NANOSECOND = {"ps": 10**3, "fs": 10**6, "as": 10**9}


def nanoseconds_in(times: NDArray[Any]) -> NDArray[np.uint64]:
    """Converts a flat array of times without NaT to nanoseconds modulo 2^64."""
    unit, multiple = np.datetime_data(times.dtype)
    if times.dtype.kind == "M" and unit in ("Y", "M"):
        return nanoseconds_in(times.astype("M8[D]"))
    ticks = times.astype(np.int64)
    if unit in IN_A_NANOSECOND:
        exact = ticks.astype(object) * multiple
        if (exact % IN_A_NANOSECOND[unit]).any():
            raise InputError("a time must be a whole number of nanoseconds; round it")
        return np.array(exact // IN_A_NANOSECOND[unit] % 2**64, np.uint64)
    if unit not in NANOSECONDS and times.size:
        raise InputError(f"a {times.dtype} has no fixed length in nanoseconds")
    return ticks.view(np.uint64) * np.uint64(NANOSECONDS.get(unit, 0) * multiple % 2**64)


def nanoseconds(moment: Time) -> int:
    """Converts a date, a time or a duration to nanoseconds modulo 2^64."""
    if hasattr(moment, "asm8"):  # pandas has nanoseconds, which its base classes drop.
        moment = moment.asm8
    if isinstance(moment, np.datetime64 | np.timedelta64):
        return int(nanoseconds_in(np.array([moment]))[0])
    if isinstance(moment, time):
        moment = datetime.combine(EPOCH, moment)
    if isinstance(moment, datetime):
        moment = moment.replace(tzinfo=None) - EPOCH - (moment.utcoffset() or timedelta())
    elif isinstance(moment, date):
        moment -= EPOCH.date()
    return moment // timedelta(microseconds=1) * 1000 % 2**64

"""Instants are whole microseconds since 1970, UTC, so that none is rounded."""

from datetime import UTC, datetime, timedelta

import numpy as np

NO_TIME = int(np.iinfo(np.int64).min)
END_OF_TIME = int(np.iinfo(np.int64).max)
US_PER_S = 1_000_000
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def to_microseconds(moment: datetime) -> int:
    """A datetime without a zone is taken as UTC."""
    return ((moment if moment.tzinfo else moment.replace(tzinfo=UTC)) - _EPOCH) // timedelta(microseconds=1)


def to_datetime(time_us: int) -> datetime:
    return _EPOCH + timedelta(microseconds=int(time_us))


def format_time(time_us: int) -> str:
    """ISO 8601 with microseconds; empty where there is no time."""
    return "" if time_us in (NO_TIME, END_OF_TIME) else f"{np.datetime64(int(time_us), 'us')}Z"

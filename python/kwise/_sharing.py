"""The options that every kind of sweep has."""

from typing import Any

from ._errors import InputError, Path, Progress, encoded, real, unsigned, whole


class Group:
    """A communicator of mpi4py, with the members of the library's `process_group`."""

    def __init__(self, communicator: Any) -> None:
        self.rank: int = communicator.Get_rank()
        self.size: int = communicator.Get_size()
        self._communicator = communicator

    def all_gather(self, own: bytes) -> bytes:
        """Joins the bytes of all processes, in the order of their ranks."""
        return b"".join(self._communicator.allgather(own))


def group_in(group: Any) -> Group | None:
    if group is None:
        return None
    if not hasattr(group, "allgather") or not group or group.Is_inter():
        raise InputError(f"group must be an intracommunicator of mpi4py, not {group!r}")
    return Group(group)


def sharing_options(
    top: int,
    shard: tuple[int, int],
    checkpoint: Path | None,
    checkpoint_seconds: float,
    progress: Progress | None,
    group: Any,
) -> dict[str, Any]:
    try:
        index, count = shard
    except (TypeError, ValueError):
        raise InputError(f"shard must be (index, count), not {shard!r}") from None
    return {
        "top": unsigned("top", top),
        "shard": (whole("a shard's index", index), whole("the count of shards", count)),
        "checkpoint": None if checkpoint is None else encoded(checkpoint),
        "checkpoint_seconds": real("checkpoint_seconds", checkpoint_seconds),
        "progress": progress,
        "group": group_in(group),
    }

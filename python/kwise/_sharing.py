"""The options that every kind of sweep has."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from . import _core
from ._errors import InputError, Path, Progress, described, encoded, real, unsigned, whole

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class Group:
    """A communicator of mpi4py, with the members of the library's `process_group`."""

    def __init__(self, communicator: Any) -> None:
        self.rank: int = communicator.Get_rank()
        self.size: int = communicator.Get_size()
        self.has_met = False
        self._communicator = communicator

    def all_gather(self, own: bytes) -> bytes:
        """Joins the bytes of all processes, in the order of their ranks."""
        self.has_met = True
        return b"".join(self._communicator.allgather(own))


def group_in(group: Any) -> Group | None:
    if group is None or isinstance(group, Group):
        return group
    if not hasattr(group, "allgather") or not group or group.Is_inter():
        raise InputError(f"group must be an intracommunicator of mpi4py, not {group!r}")
    return Group(group)


def failing_together(sweep: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Decorates a function that takes `group=`, so that no rank waits for one that has failed.

    The library does that for its own failures. This does it for those before the library is called,
    as in reading a file or in finding a GPU.
    """

    @wraps(sweep)
    def guarded(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        group = group_in(options.get("group"))
        if group is None:
            return sweep(*arguments, **options)
        options["group"] = group
        try:
            return sweep(*arguments, **options)
        except BaseException as cause:
            if not group.has_met:
                _core.abandon_sweep(group, described(cause), isinstance(cause, InputError))
            raise

    return guarded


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

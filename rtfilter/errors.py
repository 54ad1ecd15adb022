"""The errors that reach a user. Each message is a line or two that names the cause and the cure."""

from threading import Event


class RtfilterError(Exception):
    """Anything that rtfilter refuses or cannot do."""

    exit_status = 2


class SpecError(RtfilterError):
    """A spec that is wrong or cannot be met.

    `key` is the preset key to change, and `index` the filter's place in its preset (from 0), where they are known.
    `reason` is the message without the place, for showing beside the key's own field.
    """

    def __init__(self, reason: str, key: str | None = None, index: int | None = None) -> None:
        super().__init__(reason, key, index)
        self.reason = reason
        self.key = key
        self.index = index

    def __str__(self) -> str:
        place = "" if self.index is None else f"filter {self.index + 1}: "
        key = f"{self.key}: " if self.key else ""
        return f"{place}{key}{self.reason}"

    def in_filter(self, index: int) -> "SpecError":
        return SpecError(self.reason, self.key, index)


class Cancelled(RtfilterError):
    """A design was abandoned because the spec changed again."""


class DeviceError(RtfilterError):
    """The audio device failed."""

    exit_status = 1


class DiskError(RtfilterError):
    """A file could not be written."""

    exit_status = 1


def check_cancelled(cancel: Event | None) -> None:
    if cancel is not None and cancel.is_set():
        raise Cancelled("the design was cancelled")

"""The reviewer's desk. The start screen needs only `recent_files`, so the desk loads on demand."""

from typing import TYPE_CHECKING

from vcgmon.review.recent import recent_files

if TYPE_CHECKING:
    from vcgmon.review.desk import ReviewDesk

__all__ = ["ReviewDesk", "recent_files"]


def __getattr__(name: str) -> object:
    if name != "ReviewDesk":
        raise AttributeError(name)
    from vcgmon.review.desk import ReviewDesk

    return ReviewDesk

"""The former home of `direction_in_words`."""

from vcgcore.events.wording import direction_in_words

__all__ = ["direction_in_words"]

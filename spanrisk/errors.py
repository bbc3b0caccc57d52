"""The failures that users are told about without a traceback."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

FieldPath = tuple[str | int, ...]


class SpanriskError(Exception):
    """A failure whose message says all that the user needs."""


class InputError(SpanriskError, ValueError):
    """Something that the user wrote is wrong. `field` is its path in the study, `place` its file and line."""

    def __init__(self, cause: str, remedy: str = "", field: FieldPath = (), place: str = "") -> None:
        super().__init__(cause, remedy, field, place)
        self.cause = cause
        self.remedy = remedy
        self.field = field
        self.place = place

    def __str__(self) -> str:
        where = "".join(f"{part}: " for part in (self.place, ".".join(map(str, self.field))) if part)
        return f"{where}{self.cause}. {self.remedy}".rstrip()


class StoreError(SpanriskError):
    """The store cannot be reached, or holds a damaged object."""


class ServiceError(SpanriskError):
    """A service cannot be reached, or failed."""


class CancelledError(SpanriskError):
    """The caller asked for the work to stop."""


@contextmanager
def within(*field: str | int) -> Iterator[None]:
    """Places any input error raised in the block under this field."""
    try:
        yield
    except InputError as error:
        error.field = (*field, *error.field)
        raise


def suggest(wrong: str, known: Iterable[str]) -> str:
    """A remedy for an unknown name: the nearest known one, or else the list."""
    by_lower_case = {name.lower(): name for name in known}
    for close in difflib.get_close_matches(wrong.lower()[:100], by_lower_case, n=1):
        return f"Did you mean '{by_lower_case[close]}'?"
    names = list(by_lower_case.values())
    if not names:
        return "None is defined."
    return f"Use one of: {', '.join(names[:30])}{', …' if len(names) > 30 else '.'}"


def quoted(value: object) -> str:
    """The user's text for a message, cut short."""
    text = str(value)
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}…'"

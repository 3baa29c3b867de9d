"""How bad input is reported: one error type, one warning type, and the phrases that they share."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Input that can't be used. The message names the file, the place and the fix.

    Examples
    --------
    >>> import spatialfish
    >>> try:
    ...     spatialfish.load_scenario("north-coast", changes={"yeers": 10})
    ... except spatialfish.InputError as error:
    ...     print(error)
    north-coast: yeers is not a known key. Did you mean 'years'?
    """


class InputWarning(UserWarning):
    """Input that was used, but was repaired, or may not mean what its author thinks.

    Examples
    --------
    To stop at the first such warning:

    >>> import warnings
    >>> import spatialfish
    >>> with warnings.catch_warnings(action="error", category=spatialfish.InputWarning):
    ...     spatialfish.run("north-coast", changes={"fleet.indirect_ratio": 2})
    Traceback (most recent call last):
    spatialfish.errors.InputWarning: north-coast: indirect_ratio has no effect, ...
    """


def missing_extra(job: str, extra: str) -> InputError:
    return InputError(
        f"{job} needs the '{extra}' extra, which is not installed. In the spatialfish folder, run: "
        f'pip install ".[{extra}]"'
    )


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


@contextmanager
def collected_warnings(*, show: bool = True) -> Iterator[list[str]]:
    """Keep the text of the block's input warnings, for a report or a cache."""
    messages: list[str] = []
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            yield messages
    finally:
        for warning in caught:
            if issubclass(warning.category, InputWarning):
                if str(warning.message) in messages:
                    continue
                messages.append(str(warning.message))
                if not show:
                    continue
            warnings.warn_explicit(
                warning.message, warning.category, warning.filename, warning.lineno
            )


@contextmanager
def error_context(place: str) -> Iterator[None]:
    """Prefix the block's input errors with the place where they arose."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(place):
            raise
        raise InputError(f"{place}: {error}") from error


def listed(items: Iterable[object], most: int = 8) -> str:
    """The first few items and a count of the rest: ``1, 2, 3 and 40 more``."""
    texts = [str(item) for item in items]
    shown = ", ".join(texts[:most])
    return f"{shown} and {len(texts) - most:,} more" if len(texts) > most else shown


def suggestion(given: str, choices: Iterable[str]) -> str:
    """A sentence that offers the closest choice, or all of them if none is close."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(given.lower(), by_lower_case, n=1)
    if close:
        return f"Did you mean '{by_lower_case[close[0]]}'?"
    return f"Choose from: {listed(by_lower_case.values(), most=30)}."

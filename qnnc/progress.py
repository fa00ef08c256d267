"""Progress bars, which show only on a terminal or in a notebook, and never stop the work."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_shown = True
_hidden = ContextVar("hidden", default=False)


def show_progress(shown: bool = True) -> bool:
    """Turn every progress bar of qnnc on or off in this process.

    Returns:
        Whether they were on before, so that a caller can restore that.

    >>> import qnnc
    >>> before = qnnc.show_progress(False)
    >>> qnnc.show_progress(before)
    False
    """
    global _shown
    before, _shown = _shown, bool(shown)
    return before


def is_wanted() -> bool:
    """Whether nothing has turned progress off."""
    return _shown and not _hidden.get()


@contextmanager
def hidden(hide: bool = True) -> Iterator[None]:
    """Show no bar for the work that this thread does inside the block."""
    token = _hidden.set(hide or _hidden.get())
    try:
        yield
    finally:
        _hidden.reset(token)


def bar(*arguments: Any, disable: bool = False, **settings: Any) -> Any:
    """A `tqdm` with these arguments, silent if standard error is a log or a pipe."""
    from tqdm import tqdm

    return tqdm(*arguments, disable=disable or not (is_wanted() and _is_watched()), **settings)


def mute_closed_pipes() -> None:
    """Send standard output and error nowhere if their reader, such as `head`, has gone.

    What could not be written stays in the buffer, and would fail whoever flushes it next.
    """
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except BrokenPipeError:
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())


def _is_watched() -> bool:
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return in_notebook or bool(getattr(sys.stderr, "isatty", bool)())

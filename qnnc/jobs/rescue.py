"""Where counts go when a run stops, and how its error tells the user so."""

import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from qnnc.jobs.receipts import ReceiptFolder


def new_folders() -> Iterator[Path]:
    """A new folder in the working directory and then, if asked for another, a temporary one."""
    prefix = time.strftime("qnnc-rescued-%Y%m%d-%H%M%S-")
    for parent in (os.curdir, None):
        try:
            name = tempfile.mkdtemp(prefix=prefix, dir=parent)
        except OSError:
            continue
        yield Path(name).absolute()


def advise(error: BaseException, folder: Path | None, checkpoint: Path | None) -> None:
    """Add to the error how to resume from `folder`, which is None if no folder took the counts."""
    if folder is None:
        advice = "the counts so far could not be saved; free some space and try again"
    elif checkpoint not in (None, folder):
        advice = f"the last counts are in '{folder}'; move its .npz files to the checkpoint"
    elif any(folder.glob("*.npz")):
        advice = f"the counts so far are saved; to resume, run again with checkpoint='{folder}'"
    elif ReceiptFolder(folder):
        advice = f"the job's name is saved; to resume, run again with checkpoint='{folder}'"
    else:
        return
    with suppress(AttributeError):
        error.checkpoint = folder  # type: ignore[attr-defined]
    add_to_message(error, advice)


def add_to_message(error: BaseException, text: str) -> None:
    """Say more, but keep the error's type, which a caller may be catching."""
    if text not in str(error):
        if len(error.args) == 1 and isinstance(error.args[0], str):
            error.args = (f"{error.args[0]}; {text}",)
        elif isinstance(error, TimeoutError) and not error.args:
            error.args = (f"the client's timeout ran out; {text}",)
    if text not in str(error):
        error.add_note(text)

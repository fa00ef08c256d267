"""What the declaration of an option holds."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

Values = Mapping[str, Any]


class Need(NamedTuple):
    """A condition on the other options, and the words that follow "it needs"."""

    text: str
    holds: Callable[[Values], Any]


@dataclass(frozen=True)
class Option:
    """One keyword, with its flag, its key in a sweep file and its column in a sweep."""

    name: str
    scope: str
    """Who takes it; see `table.SCOPES`."""
    default: Any
    check: Callable[[str, Any], Any]
    """From the name and a value to the value's one canonical form, or a ValueError."""
    help: str
    needs: tuple[Need, ...] = ()
    """It takes effect when all of these hold."""
    kind: type = str
    """How its flag is read, and the type of its column: str, int, float or bool."""
    metavar: str | None = None
    empty: str | None = None
    """If None is a value of its own, the word for it."""
    order: tuple[str, ...] = ()
    """Words in the order in which tables list them."""
    axis: str | None = None
    """Its keyword in a sweep, if that is not its name."""
    column: str | None = None
    """Its field in a `Point`, if that is not its name."""
    other_defaults: Values = field(default_factory=dict)
    """Its default in the "distance" or "search" functions or the "centroid" estimators."""
    shown_default: str | None = None
    """Its default in the words of a command's help, if the value would not tell."""
    matters_if: tuple[Need, ...] = ()
    """Unless these hold too, it changes nothing. A point keeps it all the same, since the row at
    noise scale 0 belongs to the curve of its drift."""
    in_commands: bool = True
    in_sweeps: bool = True

    @property
    def sweep_name(self) -> str:
        return self.axis or self.name

    @property
    def point_name(self) -> str:
        return self.column or self.name

    def default_in(self, owner: str) -> Any:
        return self.other_defaults.get(owner, self.default)

    def read(self, value: Any) -> Any:
        """The checked value, however it was spelt."""
        if self.empty is not None:
            words = (self.empty, "none") if self.empty != "all" else (self.empty,)
            if value is None or (isinstance(value, str) and value.lower() in words):
                return None
        return self.check(self.name, value)

    def unmet(self, values: Values) -> Need | None:
        """The first need that these values leave unmet."""
        return next((need for need in self.needs if not need.holds(values)), None)

"""A device whose calibration was learnt in part from counts."""

from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, NamedTuple

from qnnc.execute.spent import Spent
from qnnc.hardware.device import Device

if TYPE_CHECKING:
    import pandas as pd


class LearntValue(NamedTuple):
    """One value of a qubit or a coupler. If there is a `fault`, `value` is the `old` one."""

    place: str
    quantity: str
    old: float
    value: float
    std_error: float
    fault: str | None = None


@dataclass(frozen=True, eq=False, repr=False)
class LearntDevice(Device):
    """What `characterize` returns. A changed copy keeps the values, but not the record of them."""

    record: tuple[LearntValue, ...] = field(init=False, default=())
    spent: Spent = field(init=False, default=Spent())

    @classmethod
    def of(cls, device: Device, record: tuple[LearntValue, ...], spent: Spent) -> "LearntDevice":
        learnt = cls(*(getattr(device, own.name) for own in fields(Device)))
        vars(learnt).update(record=record, spent=spent)
        return learnt

    @property
    def estimates(self) -> "pd.DataFrame":
        """A row for each value that was measured, with the fields of `LearntValue`."""
        import pandas as pd

        return pd.DataFrame(self.record, columns=LearntValue._fields)

    def __reduce__(self) -> tuple[Any, tuple[Any, ...]]:
        plain = Device(*(getattr(self, own.name) for own in fields(Device)))
        return LearntDevice.of, (plain, self.record, self.spent)

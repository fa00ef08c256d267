"""A sequence whose items are made when they are first asked for."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

Item = TypeVar("Item")


class Lazy(Sequence[Item]):
    """Thousands of twirled instances can then be priced, or refused, before any is built."""

    def __init__(self, length: int, make: Callable[[int], Item]) -> None:
        self._numbers, self._make, self._made = range(length), make, dict[int, Item]()

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[number] for number in self._numbers[index]]
        if (number := self._numbers[index]) not in self._made:
            self._made[number] = self._make(number)
        return self._made[number]

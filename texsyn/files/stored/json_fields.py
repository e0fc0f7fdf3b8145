"""Checked access to a parsed JSON document. A complaint names the place that is wrong."""

import base64
import sys
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any, TypeVar

Value = TypeVar("Value")


class Damaged(Exception):
    """A document is invalid. The message is a clause such as "training.width is missing"."""


@dataclass(frozen=True)
class Node:
    value: Any
    place: str = ""

    def require(self, holds: bool, wanted: str) -> None:
        if not holds:
            raise Damaged(f"{self.place} should be {wanted}")

    def __getitem__(self, key: str) -> "Node":
        self.require(isinstance(self.value, dict), "an object")
        place = f"{self.place}.{key}".lstrip(".")
        if key not in self.value:
            raise Damaged(f"{place} is missing")
        return Node(self.value[key], place)

    def optional(self, read: Callable[["Node"], Value]) -> Value | None:
        return None if self.value is None else read(self)

    def items(self, fewest: int, most: int) -> list["Node"]:
        count = str(most) if fewest == most else f"{fewest} to {most}"
        is_list = isinstance(self.value, list)
        self.require(is_list and fewest <= len(self.value) <= most, f"a list of {count} items")
        return [Node(item, f"{self.place}[{index}]") for index, item in enumerate(self.value)]

    def flag(self) -> bool:
        self.require(isinstance(self.value, bool), "true or false")
        return self.value

    def integer(self, low: int, high: int) -> int:
        is_whole = type(self.value) is int or (type(self.value) is float and self.value % 1 == 0)
        self.require(is_whole and low <= self.value <= high, f"a whole number from {low} to {high}")
        return int(self.value)

    def number(self, largest: float = sys.float_info.max) -> float:
        wanted = "a finite number" if largest == sys.float_info.max else f"within ±{largest:g}"
        self.require(type(self.value) in (int, float) and abs(self.value) <= largest, wanted)
        return self.value

    def text(self) -> str:
        self.require(isinstance(self.value, str), "text")
        return self.value

    def line(self) -> str:
        """Text that is safe to print, or to put in a header."""
        return "".join(letter if letter.isprintable() else " " for letter in self.text())

    def choice(self, choices: Collection[Value]) -> Value:
        matches = [choice for choice in choices if choice == self.value]
        self.require(bool(matches), f"one of {', '.join(map(str, choices))}")
        return matches[0]

    def binary(self) -> bytes:
        try:
            return base64.b64decode(self.text(), validate=True)
        except ValueError:
            raise Damaged(f"{self.place} should be base64") from None

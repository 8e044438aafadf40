"""Typed reading of a scenario's values, with errors that name the file, the line and the key."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from consensus_ros.common.errors import ScenarioError
from consensus_ros.common.text import quoted, suggestion
from consensus_ros.scenario.reading.document import is_null

_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_SPELLINGS = {"synchronise": "synchronize", "so(3)": "so3"}


@dataclass(frozen=True)
class Field:
    """A value, and where it stands."""

    value: Any
    source: str
    key: str = ""

    def error(self, cause: str) -> ScenarioError:
        line = f", line {self.value.line}" if hasattr(self.value, "line") else ""
        return ScenarioError(f"{self.source}{line}: {self.key or 'the scenario'} {cause}.")

    def refusal(self, wanted: str) -> ScenarioError:
        return self.error(f"is {self.shown}, but must be {wanted}")

    @property
    def shown(self) -> str:
        if self.is_table or self.is_list:
            return "a mapping" if self.is_table else f"a list of {len(self.value)}"
        text = "" if self.value is None else str(self.value)
        return quoted(text) if text else "empty"

    @property
    def is_table(self) -> bool:
        return isinstance(self.value, Mapping)

    @property
    def is_list(self) -> bool:
        return isinstance(self.value, list | tuple | np.ndarray)

    def is_word(self, *words: str) -> bool:
        return isinstance(self.value, str) and self.value.strip().lower() in words

    def child(self, key: str, value: Any) -> "Field":
        return Field(value, self.source, f"{self.key}.{key}" if self.key else key)

    def text(self) -> str:
        if self.is_table or self.is_list or self.value is None:
            raise self.refusal("text")
        return str(self.value).strip()

    def flag(self) -> bool:
        flag = _FLAGS.get(str(self.value).strip().lower())
        if flag is None:
            raise self.refusal("true or false")
        return flag

    def number(self, least: float = -math.inf, most: float = math.inf) -> float:
        try:
            number = float(str(self.value).replace("−", "-"))
        except ValueError:
            number = math.nan
        if not math.isfinite(number):
            raise self.refusal("a finite number")
        if not least <= number <= most:
            raise self.refusal(f"from {least:.10g} to {most:.10g}")
        return number

    def integer(self, least: int, most: int) -> int:
        number = self.number(least, most)
        if not number.is_integer():
            raise self.refusal("a whole number")
        return int(number)

    def word(self, choices: Collection[str]) -> str:
        """One of `choices`, in any letter case."""
        word = str(self.value).strip().lower().replace("-", "_")
        word = _SPELLINGS.get(word, word)
        if word not in choices:
            raise self.refusal(f"one of {', '.join(choices)}{suggestion(word, choices)}")
        return word

    def items(self, *counts: int, of: str = "values") -> list["Field"]:
        """The items of a list, which must have one of the lengths `counts` if any are given."""
        if not self.is_list or (counts and len(self.value) not in counts):
            raise self.refusal(
                " ".join(["a list of", " or ".join(map(str, counts)), of]).replace("  ", " ")
            )
        return [Field(item, self.source, f"{self.key}[{i}]") for i, item in enumerate(self.value)]

    def numbers(self, *counts: int, least: float = -1e9, most: float = 1e9) -> list[float]:
        return [item.number(least, most) for item in self.items(*counts, of="numbers")]

    def rates(self, most: float) -> tuple[float, ...]:
        """An angular velocity: three numbers about x, y and z, or one about z."""
        if self.is_list:
            return tuple(self.numbers(3, least=-most, most=most))
        return 0, 0, self.number(-most, most)

    def table(self, *required: str, **defaults: Any) -> dict[str, "Field"]:
        """A mapping with these keys and no others. Absent and empty keys take their defaults."""
        known = [*required, *defaults]
        if not self.is_table:
            raise self.refusal(f"a mapping with the keys {', '.join(known)}")
        for key, value in self.value.items():
            if key == "ros__parameters" or (
                isinstance(value, Mapping) and "ros__parameters" in value
            ):
                raise self.child(str(key), key).error(
                    "begins a ROS parameter file, which is for --params-file. A scenario has the "
                    "keys under ros__parameters at its top"
                )
            if key not in known:
                hint = suggestion(str(key), known) or f"; the keys are {', '.join(known)}"
                raise self.child(str(key), key).error(f"is not a known key{hint}")
        for key in required:
            if key not in self.value:
                raise self.error(f"needs the key {key}")
        given = {k: v for k, v in self.value.items() if k in required or not is_null(v)}
        return {key: self.child(key, value) for key, value in (defaults | given).items()}

    def one_of(self, keys: Collection[str]) -> tuple[str, "Field"]:
        """The key and the value of a mapping that has exactly one of these keys."""
        fields = self.table(**dict.fromkeys(keys))
        if len(self.value) != 1:
            raise self.error(f"needs exactly one of {', '.join(keys)}")
        (key,) = self.value
        return key, fields[key]

    def kind(self, kinds: Collection[str]) -> tuple[str, "Field"]:
        """The kind of a bare word or of a mapping with `kind`, and the value as such a mapping."""
        if not self.is_table:
            return self.word(kinds), _Bare({"kind": self.value}, self.source, self.key)
        if "kind" not in self.value:
            raise self.error(f"needs the key kind: one of {', '.join(kinds)}")
        return self.child("kind", self.value["kind"]).word(kinds), self


class _Bare(Field):
    """A bare word, standing for the mapping with that kind. Errors point at the word's line."""

    def error(self, cause: str) -> ScenarioError:
        return Field(self.value["kind"], self.source, self.key).error(cause)

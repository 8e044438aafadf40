"""Message objects by rosbags, for the adapters that use them."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from rosbags.serde import SerdeError
from rosbags.typesys import Stores, TypesysError, get_types_from_msg, get_typestore

from consensus_ros.common.errors import ScenarioError
from consensus_ros.interfaces import BadMessage

TYPES = get_typestore(Stores.ROS2_JAZZY)
STANDARD_TYPES = frozenset(TYPES.types)


class BagSerializer:
    """The `Serializer` of recordings. It knows ROS's standard types, and those that it learns."""

    def __init__(self, definitions: Mapping[str, str] | None = None) -> None:
        """`definitions` are a bag's own, by type. Each is read when it is first needed."""
        self._definitions = definitions or {}
        self._types = get_typestore(Stores.ROS2_JAZZY) if definitions else TYPES

    def new(self, type_name: str) -> Any:
        self._require(type_name)
        fields = {name: self._zero(kind) for name, kind in self._types.fielddefs[type_name][1]}
        return self._types.types[type_name](**fields)

    def serialize(self, message: Any) -> bytes:
        return bytes(self._types.serialize_cdr(message, message.__msgtype__))

    def deserialize(self, data: bytes, type_name: str) -> Any:
        self._require(type_name)
        try:
            return self._types.deserialize_cdr(data, type_name)
        except (SerdeError, AssertionError):
            raise BadMessage(f"it is not a {type_name}") from None

    def _require(self, type_name: str) -> None:
        if type_name not in self._types.types and self._definitions.get(type_name):
            with suppress(TypesysError):
                found = get_types_from_msg(self._definitions[type_name], type_name)
                self._types.register({k: v for k, v in found.items() if k not in STANDARD_TYPES})
        if type_name not in self._types.types:
            raise ScenarioError(f"The recording has no definition of the message type {type_name}.")

    def _zero(self, kind: Any) -> Any:
        node, detail = kind
        if node.name == "BASE":
            return "" if detail[0] == "string" else 0
        if node.name == "NAME":
            return self.new(detail)
        item, length = detail
        items = [self._zero(item) for _ in range(length if node.name == "ARRAY" else 0)]
        is_number = item[0].name == "BASE" and item[1][0] != "string"
        return np.array(items, dtype=item[1][0]) if is_number else items


SERIALIZER = BagSerializer()

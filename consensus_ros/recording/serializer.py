"""Message objects by rosbags, for the adapters that use them."""

from typing import Any

import numpy as np
from rosbags.serde import SerdeError
from rosbags.typesys import Stores, get_typestore

from consensus_ros.common.errors import ScenarioError
from consensus_ros.interfaces import BadMessage

TYPES = get_typestore(Stores.ROS2_JAZZY)


class BagSerializer:
    """The `Serializer` of recordings. It knows ROS's standard types."""

    def new(self, type_name: str) -> Any:
        self._require(type_name)
        fields = {name: self._zero(kind) for name, kind in TYPES.fielddefs[type_name][1]}
        return TYPES.types[type_name](**fields)

    def serialize(self, message: Any) -> bytes:
        return bytes(TYPES.serialize_cdr(message, message.__msgtype__))

    def deserialize(self, data: bytes, type_name: str) -> Any:
        self._require(type_name)
        try:
            return TYPES.deserialize_cdr(data, type_name)
        except (SerdeError, AssertionError):
            raise BadMessage(f"it is not a {type_name}") from None

    def _require(self, type_name: str) -> None:
        if type_name not in TYPES.types:
            raise ScenarioError(f"Recordings have no definition of the message type {type_name}.")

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

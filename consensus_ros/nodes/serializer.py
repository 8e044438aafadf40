"""Message objects by rclpy, for the adapters that use them."""

from importlib import import_module
from typing import Any

from rclpy.serialization import deserialize_message, serialize_message

from consensus_ros.common.errors import ScenarioError
from consensus_ros.interfaces import BadMessage


def message_class(name: str) -> Any:
    module, _, kind = name.replace("/", ".").rpartition(".")
    try:
        return getattr(import_module(module), kind)
    except (ImportError, AttributeError):
        package = name.partition("/")[0]
        raise ScenarioError(
            f"The message type {name} is not installed. Install or build {package}, and source it."
        ) from None


class RosSerializer:
    """The `Serializer` of the nodes."""

    def new(self, type_name: str) -> Any:
        return message_class(type_name)()

    def serialize(self, message: Any) -> bytes:
        return bytes(serialize_message(message))

    def deserialize(self, data: bytes, type_name: str) -> Any:
        try:
            return deserialize_message(data, message_class(type_name))
        except RuntimeError:
            raise BadMessage(f"it is not a {type_name}") from None


SERIALIZER = RosSerializer()

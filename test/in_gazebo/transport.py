"""Gazebo's topics and services as lines of JSON. A program for Gazebo's own Python.

Each line of its input is a verb, a topic, and a message type with its fields. It prints what
comes on the topics that it has subscribed to, and the replies of services.
"""

import json
import os
import pkgutil
import re
import sys
from functools import partial
from importlib import import_module

import gz
from google.protobuf.json_format import MessageToDict, ParseDict


def module(stem):
    names = {name for folder in gz.__path__ for name in os.listdir(folder)}
    names |= {found.name for found in pkgutil.iter_modules(gz.__path__)}
    return "gz." + max(name for name in names if re.fullmatch(rf"{stem}\d*", name))


def message_type(name):
    name = name.removeprefix("gz.msgs.")
    file = re.sub("(?<=[a-z])(?=[A-Z])", "_", name).lower().replace("statistics", "stats")
    return getattr(import_module(f"{MESSAGES}.{file}_pb2"), name)


def show(topic, message):
    fields = MessageToDict(message, preserving_proto_field_name=True)
    os.write(1, json.dumps([topic, fields]).encode() + b"\n")


MESSAGES = module("msgs")
node = import_module(module("transport")).Node()
publishers = {}
for line in sys.stdin:
    verb, topic, type_name, fields = json.loads(line)
    kind = message_type(type_name)
    if verb == "subscribe":
        node.subscribe(kind, topic, partial(show, topic))
    elif verb == "advertise":
        publishers[topic] = node.advertise(topic, kind)
    elif verb == "publish":
        publishers[topic].publish(ParseDict(fields, kind()))
    else:
        # The reply may be lost, so callers look for the request's effect.
        node.request(topic, ParseDict(fields, kind()), kind, message_type("Boolean"), 2000)
os._exit(0)

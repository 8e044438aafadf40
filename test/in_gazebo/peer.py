"""Another program on Gazebo's transport: the tests' own view of a world, and the bridge's."""

import json
import os
import subprocess
import threading
from collections import defaultdict
from pathlib import Path

from consensus_ros.simulation.gazebo.installation import find_gazebo


class Peer:
    """Messages are dictionaries, which lack the fields that are zero."""

    def __init__(self):
        assert os.environ["GZ_IP"] == "127.0.0.1"
        gazebo = find_gazebo("The tests")
        self._process = subprocess.Popen(
            [gazebo.python, Path(__file__).with_name("transport.py")],
            env=os.environ | gazebo.variables,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        )
        self._callbacks = defaultdict(list)
        self._reader = threading.Thread(target=self._read)
        self._reader.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._reader.join()
        self._process.communicate()

    def subscribe(self, topic, type_name, callback):
        self._callbacks[topic].append(callback)
        if len(self._callbacks[topic]) == 1:
            self.send("subscribe", topic, type_name)

    def send(self, verb, topic, type_name, fields=None):
        self._process.stdin.write(json.dumps([verb, topic, type_name, fields]).encode() + b"\n")
        self._process.stdin.flush()

    def _read(self):
        for line in self._process.stdout:
            topic, fields = json.loads(line)
            for callback in self._callbacks[topic]:
                callback(fields)


def numbers(fields, names):
    return [float(fields.get(name, 0)) for name in names]

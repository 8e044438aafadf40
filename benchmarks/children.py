"""Child processes that end with the block that started them."""

from collections.abc import Iterator
from contextlib import contextmanager

import psutil

from consensus_ros.starting.supervisor import GRACE


@contextmanager
def child(command: list[str], **options: object) -> Iterator[psutil.Popen]:
    with psutil.Popen(command, **options) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                process.terminate()
                for hung in psutil.wait_procs([process], GRACE)[1]:  # rclpy can miss a signal
                    hung.kill()

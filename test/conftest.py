import os

import pytest
import yaml
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, max_examples=15, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def scenario_file(tmp_path):
    """Writes keys to a new scenario file."""

    def write(**keys):
        path = tmp_path / f"swarm{len(list(tmp_path.glob('swarm*.yaml')))}.yaml"
        path.write_text(yaml.safe_dump(keys))
        return path

    return write

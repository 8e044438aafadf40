"""The keys of `body: {kind: gazebo}`."""

import os
from copy import copy
from pathlib import Path
from typing import Any

from consensus_ros.common.text import suggestion
from consensus_ros.scenario.gazebo_model import Motion, read_model
from consensus_ros.scenario.model import GazeboBody
from consensus_ros.scenario.reading.fields import Field
from consensus_ros.scenario.reading.shipped import shipped_models
from consensus_ros.spaces import Heading, Space

_GRIP = 1.0  # m/s²; a model's wheels are not trusted with more, whatever its motors can do
_TILTING = 0.5  # s that a multicopter's velocity loop takes to follow a command


def read_gazebo_body(keys: dict[str, Field], folder: Path) -> GazeboBody:
    """`spacing: auto` is a metre, or what keeps larger robots from touching as they turn."""
    model = read_model(_model_file(keys["model"], folder))
    is_auto = keys["spacing"].is_word("auto")
    return GazeboBody(
        model=model,
        spacing=max(1.0, 2.2 * model.reach) if is_auto else keys["spacing"].number(0.01, 100),
        max_linear_acceleration=min(model.linear_acceleration or 1e-6, _GRIP),
        linear_lag=_TILTING if model.motion is Motion.FLYING else 0.0,
    )


def require_turnable(field: Field, body: GazeboBody, space: Space) -> None:
    """Refuse a model that cannot turn about all the axes that the space needs."""
    if body.model.turns_only_about_z and not isinstance(space, Heading):
        raise field.error(
            f"has a model with {body.model.drive}, which turns only about z, but the space is "
            f"{space}. Set space: heading, or use model: box"
        )


def with_whole_path(given: Any, body: GazeboBody) -> Any:
    """The `body` key, with a shipped model's name or else a path that any process can follow."""
    if not (isinstance(given, dict) and "model" in given):
        return given
    names = {path: name for name, path in shipped_models().items()}
    given = copy(given)
    given["model"] = names.get(body.model.path, str(body.model.path))
    return given


def _model_file(field: Field, folder: Path) -> Path:
    """A shipped model by its name; or else a file, or a folder that has model.sdf."""
    shipped = shipped_models()
    if field.is_word(*shipped, *(name.replace("_", "-") for name in shipped)):
        return shipped[field.word(shipped)]
    path = Path(os.path.abspath(folder / os.path.expanduser(field.text())))
    path = path / "model.sdf" if os.path.isdir(path) else path
    if not os.path.exists(path):
        hint = suggestion(field.text(), shipped)
        raise field.refusal(
            f"one of {', '.join(shipped)}{hint}, or the path of an SDF file. There is no {path}"
        )
    return path

"""The live view's widgets of release 0.2, for programs with a viser server of their own.

Today's live view does not use them.
"""

import html
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
import trimesh
import viser

from consensus_ros.compatibility.viser_records import Picture, Setting
from consensus_ros.numerics.angles import from_roll_pitch_yaw
from consensus_ros.numerics.arrays import Array
from consensus_ros.viewing import scene

HISTORY = 30.0
"""The seconds that the plot looks back."""
MAX_LISTED = 1000
# viser takes the colours of meshes as linear, and not as sRGB.
_COLOURS = {
    name: (255 * (np.array(rgb) / 255) ** 2.2).astype(np.uint8)
    for name, rgb in {**scene.COLOURS, "link": scene.LINK}.items()
}


class Stage:
    """The robots and their links."""

    def __init__(self, server: viser.ViserServer, setting: Setting) -> None:
        self._scene = server.scene
        positions = setting.positions
        reach = 1.2 + float(np.abs(positions).max())
        server.initial_camera.position = (0.0, -0.8 * reach, 1.05 * reach)
        server.initial_camera.look_at = (0.0, -0.15 * reach, 0.0)
        self._scene.configure_default_lights(cast_shadow=False)
        level = np.tile([1.0, 0, 0, 0], (len(positions), 1))
        box = trimesh.creation.box()
        self._bodies = self._scene.add_batched_meshes_simple(
            "/bodies",
            box.vertices * scene.BODY_SIZE,
            box.faces,
            level,
            positions,
            batched_colors=np.tile(_COLOURS[""], (len(positions), 1)),
            flat_shading=True,
            lod="off",
        )
        self._axes = self._scene.add_batched_axes(
            "/axes", level, positions, axes_length=scene.AXIS_LENGTH, axes_radius=0.018
        )
        self._labels = [
            self._scene.add_label(
                f"/names/{k}", name, position=positions[k] + [0, 0, 0.6], anchor="bottom-center"
            )
            for k, name in enumerate(setting.labels)
        ]
        self._reference = self._scene.add_frame(
            "/reference", axes_length=1.5 * scene.AXIS_LENGTH, axes_radius=0.01, visible=False
        )
        self._names = setting.labels
        self._arrows: Array = np.zeros((0, 2, 3))

    def show(self, picture: Picture) -> None:
        self._bodies.batched_wxyzs = self._axes.batched_wxyzs = picture.attitudes[:, [3, 0, 1, 2]]
        self._bodies.batched_colors = np.array([_COLOURS[name] for name in picture.conditions])
        for label, name, state in zip(self._labels, self._names, picture.conditions, strict=False):
            label.text = scene.label(name, state)
        self._reference.visible = picture.reference is not None
        if picture.reference is not None:
            self._reference.wxyz = picture.reference[[3, 0, 1, 2]]
        if not np.array_equal(picture.arrows, self._arrows):
            self._arrows = picture.arrows
            sizes: Any = {"shaft_radius": 0.014, "head_radius": 0.06, "head_length": 0.2}
            self._scene.add_arrows("/links", picture.arrows, _COLOURS["link"], **sizes)


class Panel:
    """The error over time, and the controls."""

    def __init__(
        self, server: viser.ViserServer, setting: Setting, ask: Callable[[object], None]
    ) -> None:
        gui = server.gui
        names = setting.names
        gui.configure_theme(control_width="large", show_logo=False, show_share_button=False)
        gui.main_panel.dock_right()
        self._status = gui.add_html("Waiting for the robots.")
        self._history: deque[tuple[float, ...]] = deque()
        self._tolerance = setting.tolerance
        self._least = min(1e-3, setting.tolerance / 10)
        self._shown_goal = ""
        self._plot = gui.add_uplot(
            data=(np.zeros(0),) * 3,
            series=(
                {"label": "seconds ago"},
                {"label": "error", "stroke": "#1f4e79", "width": 2},
                {"label": "tolerance", "stroke": "grey", "dash": (4, 4)},
            ),
            scales={
                "x": {"time": False, "auto": False, "dir": -1, "range": (0, HISTORY)},
                "y": {"distr": 3, "auto": False, "range": (self._least, 5)},
            },
            axes=({"label": "seconds ago"}, {"label": "error", "size": 60}),
            aspect=1.5,
        )
        pause = gui.add_button("Pause", hint="Command every robot zero")

        @pause.on_click
        def _(_: object) -> None:
            pausing = pause.label == "Pause"
            ask(("pause", pausing))
            pause.label = "Resume" if pausing else "Pause"

        real = not setting.simulated
        robot = gui.add_dropdown("Robot", names[:MAX_LISTED], disabled=real)
        kick = gui.add_button("Kick", disabled=real, hint="Throw this robot to a random attitude")
        scatter = gui.add_button("Kick all", disabled=real)
        goal = gui.add_dropdown("Goal", ["synchronize", "balance"], disabled=not setting.balances)
        loss = gui.add_slider("Loss", 0.0, 1.0, 0.05, setting.loss, disabled=real)
        if setting.has_leaders:
            _add_reference(gui, ask)
        if setting.caption:
            gui.add_html(_paragraph(setting.caption))
        self._goal: Any = goal
        kick.on_click(lambda _: ask(("kick", [names.index(robot.value)])))
        scatter.on_click(lambda _: ask(("kick", range(len(names)))))
        goal.on_update(lambda event: ask(("goal", goal.value)) if event.client else None)
        loss.on_update(lambda _: ask(("loss", loss.value)))

    def show(self, picture: Picture) -> None:
        status = _paragraph(picture.status, "#1a7f37" if picture.reached else "inherit")
        self._status.content = status + "".join(
            _paragraph(text, "#9628be") for text in picture.causes
        )
        if picture.goal != self._shown_goal:
            self._goal.value = self._shown_goal = picture.goal
        if not np.isnan(picture.error):
            self._history.append((picture.time, max(picture.error, self._least), self._tolerance))
            while self._history[0][0] < picture.time - HISTORY:
                self._history.popleft()
            times, *curves = np.array(self._history)[::-1].T.copy()
            self._plot.data = (picture.time - times, *curves)


def _add_reference(gui: viser.GuiApi, ask: Callable[[object], None]) -> None:
    steer = gui.add_checkbox("Steer", False, hint="Give the first leader this reference")
    sliders = [gui.add_slider(f"{name} (°)", -180, 180, 1, 0) for name in ("Roll", "Pitch", "Yaw")]

    def send(_: object) -> None:
        attitude = from_roll_pitch_yaw(np.radians([slider.value for slider in sliders]))
        ask(("reference", attitude.tolist() if steer.value else None))

    steer.on_update(send)
    for slider in sliders:
        slider.on_update(send)


def _paragraph(text: str, colour: str = "inherit") -> str:
    style = f"margin: 0.5em 0.75em; font-size: 0.9em; color: {colour}"
    return f'<p style="{style}">{html.escape(text)}</p>'

"""What the live view's page explains and draws, in a real browser, offline and over ROS."""

import numpy as np
import pytest

from browser import DESK, PHONE, watch
from support import wait_for

pytestmark = [pytest.mark.slow, pytest.mark.parametrize("mode", ["simulate", "run"])]


def direction(patch):
    """Of a line of pixels, in degrees from 0 to 180."""
    x, y = np.linalg.svd(patch - patch.mean(axis=0), full_matrices=False)[2][0]
    return np.degrees(np.arctan2(y, x)) % 180


def thickness(patch):
    return np.linalg.svd(patch - patch.mean(axis=0), compute_uv=False)[1]


def test_the_first_visitor_sees_the_demo_turn_and_the_second_disturbs_nothing(mode):
    agreed = r"error (0|0\.00\d+|\S+e-\d+),"
    with watch(mode, after=f"(?s){agreed}.*{agreed}") as (_, tab):
        tab.says("events", "thrown to new attitudes")
        tab.says("events", "no longer reached")
        assert tab.text("aim") == "The 8 robots try to agree on one attitude."
        assert tab.page.title() == "consensus_ros"
        tab.says("headline", "^Reached$")
        tab.another().let_pass(1)
        assert tab.text("events").count("thrown") == 1
        assert tab.text("events").count("no longer reached") == 1
        assert sum("anchor" in row for row in tab.robots()) == 1
        assert all(url.startswith(tab.url) for url in tab.requests)
        tab.keep_picture(f"demo_{mode}")


def test_attitudes_that_agree_look_parallel_and_fall_together_at_one_point(scenario_file, mode):
    with watch(mode, scenario_file(robots=12, graph="ring", seed=1)) as (_, tab):
        wait_for(lambda: tab.error() < 1e-4, "agreement")
        for colour in ("x axes", "y axes"):
            directions = [direction(patch) for patch in tab.patches(colour, least=25)]
            assert len(directions) == 12
            assert np.ptp(directions) < 4  # a link that crosses an axis may cut its end off
            (overlaid,) = tab.patches(colour, "overlay", least=25)
            assert direction(overlaid) == pytest.approx(np.median(directions), abs=3)


@pytest.mark.parametrize("size", [DESK, PHONE], ids=["desk", "phone"])
def test_sixty_robots_fit_and_the_failed_one_is_named_first_and_can_be_found(
    scenario_file, mode, size
):
    keys = {"robots": 60, "graph": "ring", "initial": {"rpy_deg": [[0, 0, 0]] * 60}}
    file = scenario_file(**keys, events=[{"at": 0, "fail": "robot_41"}])
    with watch(mode, file, size=size) as (_, tab):
        tab.says("headline", "Reached by 59 of 60; trouble with robot_41")
        assert not tab.is_green()
        assert tab.robots()[0].startswith("robot_41 failed")
        axes = tab.patches("y axes", least=4)
        box = tab.page.locator("#scene").bounding_box()
        assert len(axes) in (58, 59)  # the failed robot's name may hide a neighbour
        assert (np.vstack(axes) > 2).all()
        assert (np.vstack(axes) < [box["width"] - 2, box["height"] - 2]).all()
        assert box["y"] + box["height"] <= size["height"]

        failed = max(tab.patches("x axes"), key=thickness)  # its body is red too, and is no line
        assert not tab.patches("picked")
        tab.pick("robot_41")
        ring = np.vstack(tab.patches("picked", least=1))
        assert (ring.min(axis=0) + ring.max(axis=0)) / 2 == pytest.approx(failed.mean(0), abs=4)
        tab.keep_picture(f"sixty_{mode}_{size['width']}")

        for control in tab.page.locator("#controls :is(button, input):visible").all():
            assert control.bounding_box()["height"] >= 44
        tab.page.locator("#key").scroll_into_view_if_needed()
        stop = tab.button("Stop the fleet").bounding_box()
        assert stop["height"] >= 60
        assert 0 <= stop["y"] < size["height"] / 4
        assert stop["x"] + stop["width"] <= size["width"]


def test_the_camera_follows_a_flock_and_the_banner_says_that_it_has_split(scenario_file, mode):
    file = scenario_file(
        robots=4,
        space="heading",
        graph={"kind": "range", "radius": 1.5},
        positions=[[0, 0], [0.8, 0], [0.4, 0.7], [0, 2.4]],
        cruise={"speed": 0.5, "clearance": 0.4},
        initial={"angles_deg": [0, 20, -20, 90]},
        clock={"kind": "simulated", "speed": 3},
    )
    with watch(mode, file) as (_, tab):
        assert tab.text("aim").endswith("agree on one heading, while they drive at 0.5 m/s.")
        wait_for(lambda: tab.time() > 20, "the flock to be 10 m away")
        tab.says("headline", "^Split into 2 groups$")
        assert len(tab.patches("x axes", least=50)) == 3
        tab.keep_picture(f"flock_{mode}")

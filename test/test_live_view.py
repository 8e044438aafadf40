import signal
import socket

import numpy as np
import pytest

from browser import require_browser, visit
from consensus_ros import Simulation, make_scenario
from consensus_ros.viewing.scene import Scene
from support import CLI, Running, angles_from, command, every_manifold, wait_for

COLOURS = {
    "x axes": lambda r, g, b: (r > 150) & (g < 70) & (b < 70),
    "y axes": lambda r, g, b: (g > r + 70) & (g > b + 70),
    "z axes": lambda r, g, b: (b > r + 90) & (b > g + 90),
    "links": lambda r, g, b: (r > 200) & (g > 120) & (b < g - 50),
}


@pytest.fixture
def viewed(scenario_file):
    pytest.importorskip("viser", reason="viser is not installed: pip install '.[view]'")
    return lambda **keys: Running(
        *CLI, "simulate", scenario_file(**keys), "--view", "--view-port", 0, "--json"
    )


@pytest.mark.slow
def test_a_user_watches_kicks_and_changes_the_goal_and_the_loss(viewed):
    require_browser()
    with (
        viewed(robots=6, graph="ring", max_angular_velocity=0.5) as running,
        visit(running) as view,
    ):
        wait_for(lambda: view.error() < 0.01, "synchronization")
        wait_for(lambda: view.status().endswith("reached"), "the reached state")
        view.wait_until_drawn("synchronized", **COLOURS)

        view.click("Pause")
        view.page.get_by_role("button", name="Resume").wait_for()
        view.click("Kick all")
        wait_for(lambda: view.error() > 0.3, "the kick")
        later = view.time() + 1
        before = view.error()
        wait_for(lambda: view.time() > later, "a second")
        assert view.error() == before
        view.click("Resume")
        wait_for(lambda: view.error() < 0.01, "synchronization")

        view.set_loss(1)
        deaf = view.time() + 2
        wait_for(lambda: view.time() > deaf, "the last reports to go stale")
        view.click("Kick all")
        wait_for(lambda: view.error() > 0.3, "the kick")
        view.choose("Goal", "balance")
        wait_for(lambda: "balance" in view.status(), "the other goal")
        later = view.time() + 3
        before = view.error()
        wait_for(lambda: view.time() > later, "three seconds")
        assert view.error() == before > 0.01  # no robot hears another

        view.set_loss(0.2)
        wait_for(lambda: view.error() < 0.01, "balance")
        view.wait_until_drawn("balanced", **COLOURS)
        fetched = [url for url in view.requests if not url.startswith(("data:", "blob:"))]
        assert all(url.startswith(view.url) for url in fetched)
        running.ctrl_c()
        assert running.result()["configuration"] == "balanced"
        assert not running.descendants()


@pytest.mark.slow
def test_a_failed_robot_is_marked_and_one_robot_can_be_kicked(viewed):
    require_browser()
    level = {"rpy_deg": [[0, 0, 0]] * 3}
    keys = {"robots": list("abc"), "initial": level, "events": [{"at": 0, "fail": "a"}]}
    with viewed(graph={"kind": "edges", "edges": []}, **keys) as running, visit(running) as view:
        assert ", 1 failed" in view.status()
        view.wait_until_drawn("failed", 600, body=lambda r, g, b: (r > g + 90) & (r > b + 90))
        view.choose("Robot", "c")
        view.click("Kick")
        wait_for(lambda: view.error() > 0.01, "the kick")
        running.ctrl_c()
        result = running.result()
    assert [result["final"][n] == result["initial"][n] for n in "abc"] == [True, True, False]


@pytest.mark.slow
def test_a_user_steers_the_swarm(viewed):
    require_browser()
    with viewed(robots=4, graph="ring", leaders=[2]) as running, visit(running) as view:
        wait_for(lambda: view.status().endswith("reached"), "synchronization")
        view.click("Pause")  # or a slow page could miss the whole turn
        view.page.get_by_role("button", name="Resume").wait_for()
        view.page.get_by_label("Steer", exact=True).dispatch_event("click")
        wait_for(lambda: view.error() > 0.1, "the reference")
        view.click("Resume")
        wait_for(lambda: view.status().endswith("reached"), "the swarm to follow")
        view.wait_until_drawn("steered", **COLOURS)
        running.ctrl_c()
        assert angles_from([0, 0, 0, 1], running.result()["final"].values()).max() < 0.01


def test_the_page_is_on_loopback_and_serves_only_itself(viewed):
    with viewed(robots=2, graph="ring") as running:
        from websockets.exceptions import InvalidStatus
        from websockets.sync.client import connect

        url = running.expect(r"live view is at http://(\S+)")[1]
        sockets = running.child("viewing.page").net_connections()
        assert [s.laddr.ip for s in sockets if s.status == "LISTEN"] == ["127.0.0.1"]
        connect(f"ws://{url}", origin=f"http://{url}", proxy=None).close()
        with pytest.raises(InvalidStatus, match="403"):
            connect(f"ws://{url}", origin="http://elsewhere.example", proxy=None)


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGSTOP, signal.SIGKILL], ids=lambda s: s.name)
def test_the_run_never_waits_for_its_page(viewed, number):
    clock = {"kind": "simulated", "speed": 4}
    with viewed(robots=10_000, graph="ring", rate=10, duration=12, clock=clock) as running:
        running.expect(r"  0\.0 s")
        running.child("viewing.page").send_signal(number)
        assert running.finish() == 1
        assert " 10.0 s" in running.err
        assert not running.descendants()


def test_the_page_ends_with_a_run_that_is_killed(viewed):
    with viewed(robots=2, graph="ring") as running:
        running.expect("live view is at")
        assert running.descendants()
        running.process.kill()
        wait_for(lambda: not running.descendants(), "the page to end")


def test_a_port_that_is_taken_is_refused(viewed):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        code, _, err = command("simulate", "--view", "--view-port", taken.getsockname()[1])
    assert code == 2
    assert "cannot listen" in err


def test_arrows_go_from_sender_to_receiver_between_live_robots():
    scenario = make_scenario(robots=40, graph={"kind": "path", "directed": True})
    scene = Scene(scenario)
    alive = np.arange(40) < 39
    arrows = scene.arrows(scenario.graph.union, alive)
    nearest = np.linalg.norm(arrows[:, :, None] - scene.positions, axis=-1).argmin(-1)
    assert nearest.tolist() == [[k, k + 1] for k in range(38)]


@every_manifold
def test_bodies_on_any_manifold_line_up_when_they_agree(manifold):
    scenario = make_scenario(robots=3, graph="ring", space=manifold)
    simulation = Simulation(scenario)
    scene = Scene(scenario)
    first, *_, last = [scene.attitudes(simulation.step()) for _ in range(300)]
    assert np.abs(first @ first[0]).min() < 0.99
    assert np.abs(last @ last[0]) == pytest.approx(1, abs=1e-4)


@pytest.mark.slow
def test_the_picture_follows_a_flock_and_says_that_it_has_split(viewed):
    require_browser()
    keys = {"space": "heading", "graph": {"kind": "range", "radius": 1.5}}
    places = [[0, 0], [0.8, 0], [0.4, 0.7], [0, 2.4]]
    keys |= {"positions": places, "cruise": {"speed": 0.5, "clearance": 0.4}}
    with (
        viewed(robots=4, **keys, initial={"angles_deg": [0, 20, -20, 90]}) as running,
        visit(running) as view,
    ):
        wait_for(lambda: view.time() > 20, "the flock to be 10 m away")
        assert "split into 2 groups" in view.status()
        view.wait_until_drawn("flock", links=COLOURS["links"])

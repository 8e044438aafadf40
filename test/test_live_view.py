"""The live view's server and its side of the run, with a plain WebSocket client for a browser."""

import json
import signal
import socket
from contextlib import ExitStack, closing
from http.client import HTTPConnection

import numpy as np
import pytest

from consensus_ros import Simulation, load_scenario, make_scenario
from consensus_ros.viewing.live import LiveView
from consensus_ros.viewing.scene import Scene
from support import CLI, Running, angles_from, command, every_manifold, needs, wait_for

RING = {"robots": 4, "graph": "ring"}


@pytest.fixture
def viewed(scenario_file):
    needs("websockets")
    return lambda **keys: Running(
        *CLI, "simulate", scenario_file(**keys), "--view", "--view-port", 0, "--json"
    )


class Session:
    """A simulation with its live view in this process, and one visitor."""

    def __init__(self, stack, scenario, seconds_before):
        from websockets.sync.client import connect

        self.view = stack.enter_context(closing(LiveView(scenario, port=0)))
        self.steering = self.simulation = Simulation(scenario, [self.view])
        self.run(seconds_before)
        self.socket = stack.enter_context(connect(self.view.url.replace("http", "ws"), proxy=None))

    def run(self, seconds):
        end = self.simulation.time + seconds
        while self.simulation.time < end:
            frame = self.simulation.step()
        return frame

    def ask(self, *requests):
        """Returns the picture that shows their effect, and what the visitor was told."""
        self._look()
        self._look()  # which tells the server that the first was seen, as a browser does
        for request in [*requests, ["loss", "the last"]]:
            self.socket.send(request if isinstance(request, str | bytes) else json.dumps(request))
        told = ""
        while "the last" not in told:
            told += self._next("notice")
        return self._look(), told

    def _look(self):
        self.socket.send("next")
        return self._next("picture")

    def _next(self, kind):
        def message():
            self.view.serve(self.steering)
            try:
                return json.loads(self.socket.recv(timeout=0)).get(kind)
            except TimeoutError:
                return None

        return wait_for(message, f"a {kind}")


@pytest.fixture
def session():
    needs("websockets")
    with ExitStack() as stack:
        yield lambda scenario, seconds=0.1: Session(stack, scenario, seconds)


def test_no_request_ends_the_run_or_changes_what_it_should_not(session):
    watched = session(make_scenario(**RING, leaders=[0], network={"loss": 0.1}))
    watched.ask(["steer"])
    before = watched.run(8).states
    values = [30, -1, "", "x", "nan", 1e999, 10**400, None, True, [], {}, [[1]], "\ud800", "<b>"]
    angles = [[0, 0, value] for value in values[2:]] + [[0, 0, 361], [0, 0]]
    requests = [[name, value] for name in ("loss", "goal", "kick", "steer") for value in values]
    requests += [["reference", value] for value in values + angles]
    requests += ["", "{", "[]", "null", '"picture"', "[" * 2000, b"\xff", [["stop"]], ["kick", 4]]
    picture, _ = watched.ask(*requests)
    assert (picture["loss"], picture["goal"], picture["under_stop"]) == (0.1, "synchronize", 0)
    assert watched.run(1).states == pytest.approx(before, abs=1e-6)


def test_the_stop_and_the_pause_each_end_only_by_their_own_control(session):
    watched = session(make_scenario(**RING))
    picture, told = watched.ask(["pause"], ["stop"], ["stop"], ["resume"])
    assert "End the stop first" in told
    assert picture["headline"] == {"text": "The fleet is stopped", "tone": "danger"}
    assert not watched.run(1).commands.any()
    watched.ask(["end the stop"])
    assert not watched.run(1).commands.any()
    watched.ask(["resume"])
    assert watched.run(0.5).commands.any()


def test_a_stop_is_not_ended_by_someone_who_has_yet_to_see_it(session):
    picture, told = session(make_scenario(**RING)).ask(["stop"], ["end the stop"])
    assert "stopped again meanwhile" in told
    assert picture["under_stop"] == 4


def test_a_slider_does_nothing_while_steer_is_off(session):
    watched = session(load_scenario("telescope"))
    watched.ask(["reference", [0, 0, 90]])
    assert watched.run(1).reference == pytest.approx([0, np.sin(np.pi / 12), 0, np.cos(np.pi / 12)])


def test_steer_is_refused_when_no_leader_works(session):
    watched = session(make_scenario(**RING, leaders=[1], events=[{"at": 0, "fail": 1}]))
    picture, told = watched.ask(["steer"])
    assert "no leader is working" in told
    assert not picture["is_steering"]


@pytest.mark.parametrize("space", ["so3", "heading", "pointing"])
def test_taking_over_a_formation_turns_nobody(session, space):
    watched = session(make_scenario(**RING, space=space, leaders=[2], formation="even"), 15)
    before = watched.run(0.1).states
    picture, _ = watched.ask(["steer"])
    assert picture["is_steering"]
    assert "hold a formation" in picture["aim"]
    for start, end in zip(before, watched.run(3).states, strict=True):
        assert angles_from(start, [end]) < 1e-3


@pytest.mark.parametrize(
    ("name", "is_thrown"), [("demo", True), ("telescope", False), ("horizon", False)]
)
def test_only_a_shipped_demo_is_thrown_anew_for_a_late_visitor(session, name, is_thrown):
    watched = session(load_scenario(name), 14)
    watched.ask()
    assert (watched.run(0.1).error > 0.5) == is_thrown


def test_a_users_own_swarm_is_not_disturbed_by_a_visitor(session, scenario_file):
    watched = session(load_scenario(scenario_file(**RING)), 14)
    watched.ask()
    assert watched.run(0.1).error < 0.01


@pytest.mark.parametrize("sensing", ["relative", "shared"])
@pytest.mark.parametrize("law", ["resilient", "estimator", "gradient"])
def test_sound_links_carry_under_every_law_and_those_of_a_failed_robot_do_not(
    session, law, sensing
):
    scenario = make_scenario(**RING, law=law, sensing=sensing, events=[{"at": 10, "fail": 0}])
    picture, _ = session(scenario, 20).ask()
    links = picture["sample"]["links"]
    assert len(links) == 8
    assert all(carries == (0 not in ends) for *ends, carries in links)


@pytest.mark.parametrize(("loss", "share"), [(0, 0), (1, 1)])
def test_a_link_that_has_just_come_on_is_not_taken_for_idle(loss, share):
    simulation = Simulation(load_scenario("demo").replace(network={"loss": loss}))
    idle = []
    while simulation.time < 30:
        frame = simulation.step()
        if simulation.time > 15:
            idle += list(np.isin(frame.links.keys, simulation.outputs.health.idle_links))
    assert np.mean(idle) == pytest.approx(share, abs=0.01)


def test_the_view_still_acts_on_an_object_that_has_only_the_calls_of_release_0_2(session):
    calls = []

    class Steering:
        kick = pause = set_reference = calls.append

        def change(self, **keys):
            calls.append(keys)

    watched = session(make_scenario(**RING, leaders=[0]))
    watched.steering = Steering()
    requests = ["kick", 2], ["stop"], ["goal", "balance"], ["steer"], ["reference", [0, 0, 0]]
    picture, _ = watched.ask(*requests)
    assert calls[:3] + calls[4:] == [2, True, {"goal": "balance"}, [0, 0, 0, 1]]
    assert picture["headline"]["text"] == "Paused"


def test_the_page_is_on_loopback_and_serves_only_itself(viewed):
    with viewed(robots=2, graph="ring") as running:
        from websockets.exceptions import InvalidStatus
        from websockets.sync.client import connect

        url = running.expect(r"live view is at http://(\S+)")[1]
        sockets = running.child("viewing.server").net_connections()
        assert [s.laddr.ip for s in sockets if s.status == "LISTEN"] == ["127.0.0.1"]
        with connect(f"ws://{url}", origin=f"http://{url}", proxy=None) as own:
            assert "setting" in json.loads(own.recv())
        socket.create_connection(url.split(":")).close()  # as a browser's spare connection does
        with (
            pytest.raises(InvalidStatus, match="403"),
            connect(f"ws://{url}", origin="http://elsewhere.example", proxy=None),
        ):
            pass
        assert "Traceback" not in running.err


@pytest.mark.parametrize(
    ("name", "status"),
    [("localhost", 200), ("192.0.2.7", 200), (socket.gethostname(), 200), ("other.example", 403)],
)
def test_the_page_is_not_served_under_another_sites_name(session, name, status):
    port = int(session(make_scenario(**RING)).view.url.rpartition(":")[2])
    with closing(HTTPConnection("127.0.0.1", port)) as connection:
        connection.request("GET", "/", headers={"Host": f"{name}:{port}"})
        assert connection.getresponse().status == status


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGSTOP, signal.SIGKILL], ids=lambda s: s.name)
def test_the_run_never_waits_for_its_page(viewed, number):
    clock = {"kind": "simulated", "speed": 4}
    with viewed(robots=10_000, graph="ring", rate=10, duration=12, clock=clock) as running:
        running.expect(r"  0\.0 s")
        running.child("viewing.server").send_signal(number)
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

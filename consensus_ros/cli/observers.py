"""All that watches a run: its progress, `--view`, `--record` and `--plot`."""

from argparse import Namespace
from contextlib import ExitStack, closing

from consensus_ros.cli.output import Progress, protect_inputs, say
from consensus_ros.common.requirements import require_bags
from consensus_ros.evaluation.evaluator import Observer
from consensus_ros.evaluation.result import Result
from consensus_ros.scenario import Scenario, load_scenario
from consensus_ros.viewing.live import LiveView


def scenario_of(options: Namespace) -> Scenario:
    """A swarm that is being watched stays to be kicked, unless its file says when to stop."""
    scenario = load_scenario(options.scenario)
    protect_inputs(options, scenario)
    return scenario.open_ended() if options.view else scenario


def with_body(scenario: Scenario, body: str | None) -> Scenario:
    has_model = body == scenario.body.kind == "gazebo"  # which `--body` would drop
    return scenario.replace(body=body) if body and not has_model else scenario


def ending(result: Result, is_interrupted: bool) -> str:
    """Why a run that lost no node has ended, for the live view; or nothing, if not known."""
    if is_interrupted:
        return "The run was ended from its terminal."
    last = result.times[-1] if len(result.times) else 0.0
    if last + 1e-6 >= result.scenario.duration:
        return f"The run has come to the end of its duration, {result.scenario.duration:g} s."
    if result.reached:
        return f"The run ended at {last:.1f} s, since it stops early once the goal is reached."
    return ""


class RunObservers:
    """The observers that the options ask for. What they open is closed with `stack`."""

    def __init__(self, options: Namespace, scenario: Scenario, stack: ExitStack) -> None:
        self.observers: list[Observer] = []
        self.view: LiveView | None = None
        self._recorder = None
        if options.view:
            view = LiveView(scenario, options.view_host, options.view_port)
            self.view = stack.enter_context(closing(view))
            self.observers.append(view)
            say(f"The live view is at {view.url} (Ctrl-C ends the run).")
        if options.record:
            require_bags("--record")
            from consensus_ros.recording.recorder import Recorder

            self._recorder = stack.enter_context(Recorder(options.record, scenario))
            self.observers.append(self._recorder)
        self._progress = stack.enter_context(closing(Progress(scenario)))
        self.observers.append(self._progress)

    def end_view(self, reason: str) -> None:
        if self.view:
            self.view.end(reason)

    def finish(self, result: Result) -> None:
        self._progress.close()
        if self._recorder:
            self._recorder.finish(result)

"""What late measurements and slow bodies do to a control loop. These are rules of thumb."""

from collections.abc import Iterator

from consensus_ros.control.estimation.history import MAX_LATENESS
from consensus_ros.laws import Estimator, Gradient, Resilient, Vicsek
from consensus_ros.laws.base import MAX_STEP
from consensus_ros.scenario.model import Scenario

_MAX_PHASE = 1.1  # gain × delay. A loop swings for ever from π / 2, and rings long before that.


def loop_gain(scenario: Scenario) -> float:
    """The most that the law turns a robot for each radian of error, in 1/s; or 0 if not known."""
    law = scenario.law
    most = MAX_STEP * scenario.rate
    if isinstance(law, Gradient):
        degree = float(scenario.graph.union.in_degrees.max())
        return min(2 * law.alpha * degree, most)
    return min(law.gamma, most) if isinstance(law, Estimator | Resilient | Vicsek) else 0.0


def drive_hazards(scenario: Scenario) -> Iterator[str]:
    """The flaws of a simulated drive that no key describes."""
    flaws = scenario.body.flaws
    meanwhile = " until a test turn finds that" * scenario.motion_check
    if flaws.dead_band > scenario.max_angular_velocity:
        yield "The dead_band is over max_angular_velocity, so no command can move the robot."
    elif flaws.dead_band > scenario.min_angular_velocity:
        yield (
            f"A robot with a dead_band rests short of its goal{meanwhile}. Set "
            f"min_angular_velocity: {flaws.dead_band:g}."
        )
    if (
        loop_gain(scenario) * flaws.command_delay > 1
        and scenario.response_time < flaws.command_delay
    ):
        yield (
            f"A robot with a command_delay swings{meanwhile}. Set response_time: "
            f"{flaws.command_delay:g}, or lower the gain."
        )
    if any(flaws.rate_bias):
        yield f"A robot with a rate_bias rests short of its goal{meanwhile}."


def lag_hazards(scenario: Scenario) -> Iterator[str]:
    control = scenario.control
    gain = loop_gain(scenario)
    late = scenario.sensor_delay
    radio = scenario.network.delay + scenario.network.jitter
    acceleration = scenario.body.acceleration
    lag = 1 / scenario.body.bandwidth if scenario.body.has_rate_loop else 0.0
    if max(late.attitude, late.relative * control.talks) > MAX_LATENESS:
        yield "Measurements are over 2 s late, which is more than any law makes up for."
    delay = late.attitude * (not control.is_screened)
    if not control.talks:
        # A neighbour moves as much as the robot itself, which doubles the gain.
        delay = 2 * (radio + max(late.relative, late.attitude))
    if gain * delay > _MAX_PHASE:
        yield (
            f"The swarm may swing or turn for ever: a gain of {gain:.3g}/s is too high for "
            "measurements that come this late. Lower the gain, or use the default law."
        )
    elif gain * (delay + lag / 2) > _MAX_PHASE or gain * lag > 0.6 + control.is_screened * (
        gain < 10
    ):
        yield (
            f"The robots may swing: a gain of {gain:.3g}/s is too high for a rate loop with a "
            f"bandwidth of {scenario.body.bandwidth:g} rad/s. Lower it to a quarter of that."
        )
    brakes = control.acceleration_limit <= 1.1 * acceleration
    if not brakes and gain * min(scenario.max_angular_velocity, gain) > 2 * acceleration:
        yield (
            f"The robots may overshoot again and again: they can brake at only {acceleration:.2g} "
            "rad/s². Set max_angular_acceleration to that, or lower the gain."
        )

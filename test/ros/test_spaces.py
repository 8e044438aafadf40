import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from support import run, spread

QUICK = {"robots": 3, "graph": "ring", "max_angular_velocity": 3}


@pytest.mark.slow
@pytest.mark.parametrize("space", ["heading", "pointing"])
@pytest.mark.parametrize("sensing", ["relative", "shared"])
@pytest.mark.parametrize(("goal", "resultant"), [("synchronize", 1), ("balance", 0)])
def test_x_axes_meet_or_spread_over_ros(scenario_file, space, sensing, goal, resultant):
    result = run(scenario_file(space=space, sensing=sensing, goal=goal, **QUICK))
    aims = Rotation.from_quat(list(result["final"].values())).apply([1, 0, 0])
    assert result["reached"]
    assert np.linalg.norm(aims.mean(0)) == pytest.approx(resultant, abs=0.01)


@pytest.mark.slow
def test_vicseks_law_synchronizes_over_ros_and_run_warns_as_check_does(scenario_file):
    one_way = {"kind": "path", "directed": True}
    result = run(scenario_file(law="vicsek", **QUICK | {"graph": one_way}))
    assert spread(result["final"].values()) < 0.01
    assert "start close together" in result["warnings"][0]

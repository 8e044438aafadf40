"""Spacecraft that we did not model, under a rate servo that we did not write."""

import pytest

from support import spread

pytest.importorskip("Basilisk", reason="Basilisk is not installed: pip install bsk")


@pytest.mark.parametrize("craft", ["cubesat", "750kg"])
def test_spacecraft_settle_nearly_as_fast_as_their_wheels_allow(craft):
    from basilisk_fleet import fly

    result, bang_bang = fly(craft)
    assert result.time < 1.3 * bang_bang
    assert spread(result.states[-1]) < 1e-3
    assert not result.warnings

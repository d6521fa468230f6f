import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from hardware.errors import DeviceError
from hardware.rig.calibration import fit_affine, fit_rigid, resting_place

GRID_M = np.array([(x, y, 0) for x in (-0.1, 0, 0.1) for y in (-0.1, 0, 0.1)])


@pytest.mark.parametrize("seed", range(6))
def test_a_camera_in_any_pose_is_undone_without_mirroring(seed):
    turn = Rotation.random(rng=seed)
    fit = fit_rigid(turn.apply(GRID_M) + 2, GRID_M)
    above_m = np.append(turn.apply([0.05, 0, 0.2]) + 2, 1)
    np.testing.assert_allclose(fit.matrix @ above_m, [0.05, 0, 0.2], atol=1e-9)


def test_a_misplaced_point_shows_its_whole_error():
    touched_m = GRID_M[:, :2] * 0.9 + 0.01
    touched_m[0, 0] += 0.009
    assert fit_affine(touched_m, GRID_M[:, :2]).errors_m[0] == pytest.approx(0.01)


def test_points_on_a_line_and_an_unsteady_marker_are_refused():
    with pytest.raises(DeviceError, match="one spot or line"):
        fit_rigid(GRID_M * [1, 0, 0], GRID_M)
    with pytest.raises(DeviceError, match="Hold it still"):
        resting_place(GRID_M)
    with pytest.raises(DeviceError, match="hidden"):
        resting_place(GRID_M * np.nan)

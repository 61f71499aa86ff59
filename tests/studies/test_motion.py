import numpy as np
import pytest

import irs_scene as irs
from studies.samples import corner, refusal

START, END = [4.8, 1.3, 1.1], [5.4, 2.1, 1.1]


def snr_at(scene, position, aim=None):
    changes = {"receivers.desk.position": position} | ({} if aim is None else {"panels.irs.phase.to": aim})
    return irs.links(scene.updated(changes)).snr_db.item()


@pytest.mark.parametrize("changes", [{}, {"panels__irs__phase": {"to": "desk"}, "receivers__desk__look_at": "irs"}])
def test_a_track_is_a_row_of_links_refocused_or_not(changes):
    scene = corner(receivers__desk__antenna={"pattern": "horn", "gain": "6 dBi"}, receivers__desk__look_at=[3, 4, 2])
    scene = scene.updated({key.replace("__", "."): value for key, value in changes.items()})
    result = irs.track(scene, to=END, steps=5)
    points = np.linspace(START, END, 5)
    np.testing.assert_allclose(result.points, points)
    np.testing.assert_allclose(result.snr_db, [snr_at(scene, point) for point in points], atol=1e-3)
    np.testing.assert_allclose(result.stale_snr_db, [snr_at(scene, point, START) for point in points], atol=1e-3)
    assert result.stale_snr_db[-1] < result.snr_db[-1] - 3


def test_stale_phases_are_set_anew_after_each_refresh():
    scene = corner()
    result = irs.track(scene, to=END, steps=11, refresh="45 cm")
    aims = [np.add(START, np.subtract(END, START) * 0.45 * (i // 4.5)) for i in range(11)]
    expected = [snr_at(scene, point, aim) for point, aim in zip(result.points.values, aims, strict=True)]
    np.testing.assert_allclose(result.stale_snr_db, expected, atol=1e-3)


def test_a_track_turns_corners_and_warns_of_solids():
    result = irs.track(corner(), to=[[4.8, 0.3, 1.1], [2.8, 0.3, 1.1]], steps=31)
    assert result.points.values[10] == pytest.approx([4.8, 0.3, 1.1]) and result.distance_m[-1] == pytest.approx(3)
    assert "inside solids" in result.warnings[-1] and not np.isnan(result.snr_db).any()


def test_aiming_off_by_the_tolerance_loses_what_was_allowed():
    scene = corner(panels__irs__elements=[150, 100])
    result, right = irs.position_tolerance(scene, loss="2 dB"), snr_at(scene, START)
    finite = np.isfinite(result.tolerance_m.values)
    assert finite[:5].all()
    for metres, way in zip(result.tolerance_m.values[finite], result.unit_vector.values[finite], strict=True):
        assert right - snr_at(scene, START, START + metres * way) == pytest.approx(2, abs=0.01)


def test_in_the_far_field_the_tolerance_is_half_a_beamwidth():
    """A uniform aperture of side D is 3 dB down at 0.443 λ/D; along the beam it has no focus to lose."""
    scene = corner(objects=None, receivers__desk__position=[3.1, -16, 2])
    found = irs.position_tolerance(scene).tolerance_m
    assert found.values[:4] == pytest.approx([0.443 * 20 / 15] * 4, rel=0.01)
    assert found.sel(direction="farther") == np.inf


def test_bad_questions_are_refused():
    scene = corner()
    assert "no length" in refusal(irs.track, scene, to=START)
    assert refusal(irs.track, scene, to=[1, 2]).startswith("to:")
    assert refusal(irs.track, scene, to=END, steps=1).startswith("steps:")
    assert "very point of 'ap'" in refusal(irs.track, scene, to=[1, 1.2, 2.2])
    assert "aims at nothing" in refusal(irs.position_tolerance, corner(panels__irs__phase={"mode": "mirror"}))
    assert "not aimed at desk" in refusal(irs.position_tolerance, corner(panels__irs__phase={"to": END}))
    assert "nothing goes from ap" in refusal(irs.position_tolerance, corner(panels__irs__normal=[0, 1, 0]))

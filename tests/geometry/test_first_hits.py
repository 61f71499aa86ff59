"""Embree and the compiled fallback, under the same tests."""

import numpy as np
import pytest
import trimesh

from irs_scene.geometry import rays as module
from irs_scene.geometry.mesh import Faces, prepare
from irs_scene.geometry.rays import Rays

pytestmark = pytest.mark.parametrize("embree", [True, False])


def rays(mesh, embree, shift=0.0):
    return Rays(prepare([Faces(mesh.vertices + shift, np.array(mesh.faces), 0, None)]).triangles, embree)


def test_distances_to_the_walls_of_a_box(embree):
    rng = np.random.default_rng(0)
    starts, directions = rng.uniform(-0.9, 0.9, (500, 3)), trimesh.unitize(rng.normal(size=(500, 3)))
    expected = ((np.sign(directions) - starts) / directions).min(axis=1)
    box = rays(trimesh.creation.box([2, 2, 2]).subdivide(), embree)
    assert box.first_hit(starts, starts + 9 * directions)[1] == pytest.approx(expected, abs=1e-12)
    assert not box.blocked(starts, starts + 0.999 * expected[:, None] * directions).any()


def test_a_few_segments_in_a_large_mesh_use_its_own_tree(embree, monkeypatch):
    ball, ends = trimesh.creation.icosphere(3), 2 * trimesh.unitize(np.random.default_rng(0).normal(size=(12, 3)))
    mesh = prepare([Faces(ball.vertices, np.array(ball.faces), 0, None)])
    expected = Rays(mesh.triangles, embree).first_hit(np.zeros(3), ends)
    monkeypatch.setattr(module, "LARGE", 1000)
    monkeypatch.setattr(module, "_embree_scene", None)
    hits, distances = Rays(mesh.triangles, embree, lambda: mesh.tree).first_hit(np.zeros(3), ends)
    assert hits.tolist() == expected[0].tolist()
    assert distances == pytest.approx(expected[1])


@pytest.mark.parametrize("shift", [0.0, 1000.0])
def test_nothing_leaks_through_edges_or_vertices(embree, shift):
    ball = trimesh.creation.icosphere(3)
    seams = np.vstack([ball.vertices, ball.vertices[ball.edges_unique].mean(axis=1)])
    assert rays(ball, embree, shift).blocked(np.full(3, shift), 2 * seams + shift).all()

"""Regular lattices: a panel's elements, and the points of a map."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from irs_scene import limits
from irs_scene.geometry import shapes
from irs_scene.geometry.frames import frame, normalized

Pair = tuple[float, float]


def centred(count: int, pitch: float) -> np.ndarray:
    """`count` coordinates, `pitch` apart, about zero."""
    return (np.arange(count) - (count - 1) / 2) * pitch


@dataclass(frozen=True, eq=False)
class Grid:
    """Points origin + i·steps[0] + j·steps[1] + …, flattened with the last index fastest."""

    origin: np.ndarray
    steps: np.ndarray
    shape: tuple[int, ...]

    def points(self) -> np.ndarray:
        total = self.origin
        for count, step in zip(self.shape, self.steps, strict=True):
            total = total[..., None, :] + np.outer(np.arange(count), step)
        return total.reshape(-1, 3)

    def part(self, window: tuple[slice, ...]) -> "Grid":
        """The grid of the points in `window`, whose slices have explicit starts and stops."""
        starts = np.array([span.start for span in window])
        return Grid(self.origin + starts @ self.steps, self.steps, tuple(span.stop - span.start for span in window))


@dataclass(frozen=True, eq=False)
class Lattice:
    """A panel's elements. Element (n, m) counts n along the frame's x and m along its y; m runs fastest.

    One that is `two_sided` can be reached from behind too.
    """

    position: np.ndarray
    centre: np.ndarray
    frame: np.ndarray
    shape: tuple[int, int]
    size: Pair
    pitch: Pair
    drawn: shapes.Triangles | None = None
    two_sided: bool = False

    @property
    def count(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def normal(self) -> np.ndarray:
        return self.frame[2]

    @property
    def extent(self) -> np.ndarray:
        """The panel's width and height in metres."""
        return (np.array(self.shape) - 1) * self.pitch + self.size

    @property
    def axes(self) -> tuple[np.ndarray, np.ndarray]:
        """The elements' coordinates along x and along y, from the centre."""
        return centred(self.shape[0], self.pitch[0]), centred(self.shape[1], self.pitch[1])

    @property
    def grid(self) -> Grid:
        steps = self.frame[:2] * np.array(self.pitch)[:, None]
        return Grid(self.centre - (np.array(self.shape) - 1) / 2 @ steps, steps, self.shape)

    @cached_property
    def present(self) -> np.ndarray:
        """Which elements exist: all but those whose centres lie outside a drawn outline. Flat."""
        if self.drawn is None:
            return np.ones(self.count, bool)
        vertices, faces = self.drawn
        return shapes.covered(self.local(vertices)[faces][..., :2], *self.axes).ravel()

    @property
    def corners(self) -> np.ndarray:
        return self.centre + (np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * self.extent / 2) @ self.frame[:2]

    @property
    def outline(self) -> shapes.Triangles:
        """The panel's face as triangles."""
        return self.drawn or (self.corners, shapes.QUAD)

    def local(self, points: ArrayLike) -> np.ndarray:
        """World points in the panel's frame, from its centre."""
        return (np.asarray(points) - self.centre) @ self.frame.T

    def distances(self, point: np.ndarray) -> np.ndarray:
        """The exact distance from each element to a world point. Flat."""
        (xs, ys), (x, y, z) = self.axes, self.local(point)
        return np.sqrt(np.add.outer((xs - x) ** 2, (ys - y) ** 2 + z**2)).ravel()


def from_outline(triangles: shapes.Triangles, up: ArrayLike | None, flip: bool, size: Pair, pitch: Pair) -> Lattice:
    """As many whole elements as fit, centred in the bounding rectangle of a flat mesh. Raises ValueError if none do."""
    vertices, faces = triangles
    areas = shapes.area_vectors(vertices[faces])
    largest = areas[np.linalg.norm(areas, axis=1).argmax()]
    senses = np.sign(areas @ largest)
    normal = normalized(senses @ areas)
    used = vertices[np.unique(faces)]
    shapes.require_flat(used, normal)
    balance = areas.sum(axis=0) @ normal
    if abs(balance) < 0.1 * np.abs(areas @ normal).sum():
        raise ValueError("faces both ways, so it has no front. Draw it with one side, all faces wound alike.")
    axes = frame(normal * np.sign(balance) * (-1 if flip else 1), up)
    low, high = (used @ axes.T).min(axis=0), (used @ axes.T).max(axis=0)
    # A file's rounding must not cost a row of elements that was drawn to fit.
    shape = np.floor((high[:2] - low[:2] - size) / pitch + 1.005)
    if shape.min() < 1:
        width, height, _ = high - low
        raise ValueError(f"is {width:.3g} × {height:.3g} m, smaller than one element. Check units.")
    limits.require(shape.prod(), limits.ELEMENTS, "elements", "Check units, or use larger elements.")
    centre = (low + high) / 2 @ axes
    lattice = Lattice(centre, centre, axes, (int(shape[0]), int(shape[1])), size, pitch, triangles)
    if not lattice.present.any():
        raise ValueError("holds no element's centre. Use smaller elements.")
    return lattice


def spaced(total: int, count: int) -> np.ndarray:
    """Up to `count` evenly spaced indices among `total`, with the first and the last."""
    return np.unique(np.linspace(0, total - 1, count).round().astype(int))

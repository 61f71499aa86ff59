"""Least squares in decibels: the values that fit best, and how well the readings determine each."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from irs_scene.errors import SceneError
from irs_scene.studies.calibration.parameters import Parameter

# All steps are in units of a parameter's scale. SCAN is where a better start is looked for, nearest first.
STEP = 0.003
SCAN = [sign * size / 2 for size in range(1, 7) for sign in (1, -1)]
MOST_STEPS = 40
# A pull towards the start, in dB for each scale, which moves only what the readings leave free.
PULL_DB = 0.01
# No survey is taken to be better than this, so that exact data do not determine a key by the engine's rounding.
LEAST_SPREAD_DB = 0.1


class Certainty(NamedTuple):
    """A parameter's standard `error`; what it would be `alone`, were the others known; and those that mimic it."""

    error: float
    alone: float
    rivals: list[int]


class Fit:
    """Fits `parameters` so that what `predict` gives for their values comes near the `measured` levels."""

    def __init__(
        self, parameters: Sequence[Parameter], predict: Callable[[np.ndarray], np.ndarray], measured: np.ndarray
    ) -> None:
        self.predict, self.measured = predict, measured
        self.given, self.low, self.high, self.scale = (
            np.array([getattr(own, name) for own in parameters]) for name in ("value", "low", "high", "scale")
        )
        self.levels = np.array([own.unit.startswith("dB") for own in parameters])
        # Scattering and roughness act by their squares, so at zero they would show no slope.
        self.start = np.clip(self.given, self.low + self.scale / 2, self.high - self.scale / 2)
        self._known: dict[bytes, np.ndarray] = {}

    def errors(self, values: np.ndarray) -> np.ndarray:
        """Predicted less measured. It is not finite where nothing arrives, or if the scene refuses the values."""
        if values.tobytes() not in self._known:
            try:
                with np.errstate(invalid="ignore"):
                    found = self.predict(values) - self.measured
            except SceneError:
                found = np.full(len(self.measured), np.nan)
            self._known[values.tobytes()] = found
        return self._known[values.tobytes()]

    def solve(self, rows: np.ndarray) -> np.ndarray:
        """The values that fit `rows` best, near the best start."""
        start, pull = self._scanned(rows), PULL_DB * np.eye(len(self.start))

        def values(steps: np.ndarray) -> np.ndarray:
            return start + (steps - 1) * self.scale  # The solver's first stride is as long as its start is from zero.

        found = scipy.optimize.least_squares(
            lambda steps: np.append(self.errors(values(steps))[rows], pull @ (steps - 1)),
            np.ones(len(start)),
            lambda steps: np.vstack([self._slopes(values(steps), rows), pull]),
            bounds=(1 + (self.low - start) / self.scale, 1 + (self.high - start) / self.scale),
            method="dogbox",
            ftol=1e-4,
            xtol=1e-3,
            max_nfev=MOST_STEPS,
        )
        return values(found.x)

    def certainty(self, values: np.ndarray, rows: np.ndarray) -> list[Certainty]:
        """How well `rows` determine each of the fitted `values`: by the part of its effect that no other can mimic.

        A slab's resonances make slopes steep that lead nowhere, so the lesser of a short and a long step's counts.
        """
        at_end = np.minimum(values - self.low, self.high - values) < self.scale / 2
        spread = np.sqrt(np.sum(self.errors(values)[rows] ** 2) / (rows.sum() - len(values)))
        short, long = (
            self._certainty(self._slopes(values, rows, steps), max(spread, LEAST_SPREAD_DB))
            for steps in (np.where(at_end, 1, STEP), 1)
        )
        return [max(pair) for pair in zip(short, long, strict=True)]

    def _certainty(self, slopes: np.ndarray, spread: float) -> list[Certainty]:
        sizes, found = np.linalg.norm(slopes, axis=0), []
        for i, scale in enumerate(self.scale):
            others = np.flatnonzero((np.arange(len(sizes)) != i) & (sizes > LEAST_SPREAD_DB))
            shares, own = _explained(slopes[:, others], slopes[:, i])
            with np.errstate(divide="ignore"):
                error, alone = spread * scale / np.array([own, sizes[i]])
            parts = np.abs(shares) * sizes[others]
            found.append(Certainty(error, alone, others[parts > 0.1 * parts.max(initial=0)].tolist()))
        return found

    def _moved(self, values: np.ndarray, i: int, step: float) -> np.ndarray:
        moved = values.copy()
        moved[i] = np.clip(values[i] + step * self.scale[i], self.low[i], self.high[i])
        return moved

    def _slopes(self, values: np.ndarray, rows: np.ndarray, steps: np.ndarray | float = STEP) -> np.ndarray:
        """dB for each scale, as (row, parameter). A step goes backwards where the scene refuses one forwards."""
        slopes = np.zeros((rows.sum(), len(values)))
        for i, step in enumerate(np.broadcast_to(steps, len(values))):
            for shift in (step, -step):
                moved = self._moved(values, i, shift)
                if np.isclose(moved[i] - values[i], shift * self.scale[i], rtol=1e-3, atol=0):
                    change = (self.errors(moved)[rows] - self.errors(values)[rows]) / shift
                    if np.isfinite(change).any():
                        slopes[:, i] = np.where(np.isfinite(change), change, 0)
                        break
        return slopes

    def _scanned(self, rows: np.ndarray) -> np.ndarray:
        """The best of a few values of each parameter in turn. Levels need no scan, and what they can mend is free."""
        best, free = self.start, self._slopes(self.start, rows)[:, self.levels]

        def cost(values: np.ndarray) -> float:
            errors = self.errors(values)[rows]
            return round(_explained(free, errors)[1], 2) if np.isfinite(errors).all() else np.inf

        for i in np.flatnonzero(~self.levels).tolist():
            tried = [self._moved(best, i, step) for step in SCAN]
            best = min([best, *(own for own in tried if self.low[i] < own[i] < self.high[i])], key=cost)
        return best


def _explained(columns: np.ndarray, target: np.ndarray) -> tuple[np.ndarray, float]:
    """The mix of `columns` that comes nearest to `target`, and the length of what is left."""
    shares = np.linalg.lstsq(columns, target, rcond=1e-3)[0]
    return shares, float(np.linalg.norm(target - columns @ shares))

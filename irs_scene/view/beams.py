"""The chart of a focal field: focusing beside steering, on one scale."""

import math

import numpy as np
from matplotlib.axes import Axes

from irs_scene.channel.result import Result
from irs_scene.view import style
from irs_scene.view.heatmaps import add_colour_bar, subfigure, swatches
from irs_scene.view.layers import Layer, Limits

SPAN_DB = 25.0
MODES = {"focus": "focusing", "steer": "steering", "optimal": "optimal", "mirror": "mirror", "file": "phases from file"}


def beam_limits(result: Result) -> Limits:
    """One scale for every mode: from the strongest point near the focus to well under the weakest focus."""
    losses = np.concatenate([result[key].values.ravel() for key in ("spot_db", "along_db")])
    if not np.isfinite(losses).any():
        return 0.0, 1.0
    focus = min(result.focus_db.values.min(), losses.min() + SPAN_DB)
    weakest = np.clip(result.focus_db.values.max() + 10, focus + SPAN_DB, focus + 1.5 * SPAN_DB)
    return math.floor(max(losses.min(), focus - 10)), math.ceil(weakest)


def beam_layer(losses: np.ndarray, limits: Limits) -> Layer:
    values, none = np.where(np.isfinite(losses), losses, np.nan), np.zeros(losses.shape, bool)
    return Layer("path loss by the panel (dB)", values, -losses, none, none, "beam", limits)


def beam_title(result: Result) -> str:
    panel, tx, target, reach = (result.attrs[key] for key in ("panel", "tx", "target", "focus_m"))
    return f"Beam of {panel}, from {tx} to {target}, {reach:.3g} m from the panel"


def _has_spot(result: Result, mode: str) -> bool:
    """Whether the panel is aimed, and the focus lies in its beam rather than beside it."""
    own = result.sel(mode=mode)
    return mode not in ("mirror", "file") and bool(own.focus_db.item() < own.spot_db.values.min() + 6)


def spot_size(result: Result, mode: str) -> str:
    """The half-power spot of one mode, in words."""
    own = result.sel(mode=mode)
    (x, y), (start, stop) = own.spot_width_m.values, own.half_power_m.values
    if not np.isfinite(own.focus_db.item()):
        return style.NOTHING_LABEL
    if not _has_spot(result, mode):
        return "no spot at the focus"
    wide = f"{style.length(x, y)} wide" if np.isfinite(x + y) else "wider than the view"
    return f"{wide}, {style.length(stop - start) + ' deep' if np.isfinite(stop) else 'with no end in depth'}"


def focal_chart(result: Result, ax: Axes) -> None:
    """For each mode a cut along the beam and one across its focus; beside them, lines through the focus."""
    modes, limits, reach = [str(mode) for mode in result["mode"].values], beam_limits(result), result.attrs["focus_m"]
    figure = subfigure(ax, beam_title(result))
    grid = figure.subplots(2, len(modes) + 1, height_ratios=[1, 1.15], gridspec_kw={"hspace": 0.07, "wspace": 0.05})
    lines, reached = grid[:, -1], 1e3 * result.x_m.values[-1]
    for mode, colour, (along, across) in zip(modes, style.SERIES, grid.T, strict=False):
        own = result.sel(mode=mode)
        layers = [beam_layer(own[key].values, limits) for key in ("along_db", "spot_db")]
        _image(along, layers[0], own.distance_m.values, 1e3 * own.offset_m.values)
        _image(across, layers[1], 1e3 * own.x_m.values, 1e3 * own.y_m.values)
        along.plot(reach, 0, "+", color=style.SPOT, ms=9, mew=1.2)
        loss = own.focus_db.item()
        along.set_title(MODES[mode].capitalize() + f": {loss:.1f} dB at the focus (+)" * bool(np.isfinite(loss)))
        along.set(xlabel="distance from the panel (m)", ylabel="x, across the beam (mm)")
        across.set(xlabel="x (mm)", ylabel="y (mm)", aspect="equal")
        sized = _has_spot(result, mode)
        across.set_title(f"Focal plane{'; at half power (dashed)' * sized}\n{spot_size(result, mode)}", size=9)
        if sized and np.any(layers[1].values > loss + 3.01):
            places = 1e3 * own.x_m.values, 1e3 * own.y_m.values, layers[1].values.T
            across.contour(*places, [loss + 3.01], colors=style.SPOT, linewidths=1, linestyles="--")
        for part, layer in zip((along, across), layers, strict=True):
            if layer.legend:
                part.legend(handles=swatches(layer), loc="lower left", frameon=True, edgecolor="none", fontsize=7.5)
        lines[0].plot(own.axis_m, beam_layer(own.axis_db.values, limits).values, color=colour, label=MODES[mode])
        lines[1].plot(1e3 * own.across_m, beam_layer(own.across_db.values[0], limits).values, color=colour)
    add_colour_bar(grid[0, -2], beam_layer(result.along_db.values, limits), (1.04, 0, 0.045, 1))
    add_colour_bar(grid[1, -2], beam_layer(result.spot_db.values, limits), (1.04, 0, 0.045, 1))
    lines[0].axvline(reach, color=style.FAINT, lw=0.7, ls=":")
    lines[0].set(title="Along the axis", xlabel="distance from the panel (m)", xlim=(0, result.distance_m.values[-1]))
    lines[1].set(xlabel="x (mm)", xlim=(-reached, reached))
    lines[1].set_title("Across the focus")
    lines[0].legend(loc="best", frameon=True, edgecolor="none")
    weakest = np.max(result.focus_db.values, initial=0, where=np.isfinite(result.focus_db.values))
    for part in lines:
        part.set(ylabel="path loss (dB)", ylim=(max(limits[1], weakest + 6), limits[0] - 1))
        part.grid()


def _image(ax: Axes, layer: Layer, xs: np.ndarray, ys: np.ndarray) -> None:
    (dx,), (dy,) = np.diff(xs[:2]) / 2, np.diff(ys[:2]) / 2
    extent = xs[0] - dx, xs[-1] + dx, ys[0] - dy, ys[-1] + dy
    ax.imshow(layer.rgba().swapaxes(0, 1), origin="lower", extent=extent, aspect="auto", interpolation="nearest")

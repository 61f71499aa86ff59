"""A chart for the result of each study."""

from collections.abc import Callable
from functools import partial
from itertools import cycle, islice
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, MaxNLocator

from irs_scene.channel.result import Result
from irs_scene.errors import SceneError
from irs_scene.studies import sweeps
from irs_scene.view import heatmaps, plans, style
from irs_scene.view.charts import Picture, rendered
from irs_scene.view.labels import shortened

MOST_CURVES, MOST_LINKS = 12, 20
WITH, WITHOUT, OTHER = style.ROUTES["panel"], style.FAINT, style.SERIES[0]
_DEPTH_DB = 70


def _finite(values: Any) -> np.ndarray:
    return np.where(np.isfinite(values), values, np.nan)


def _name(text: Any) -> str:
    return style.literal(shortened(str(text)))


def _ends(result: Result) -> str:
    return f"{_name(result.attrs['tx'])} → {_name(result.attrs['rx'])}"


def _finish(ax: Axes, columns: int = 3, **texts: str) -> None:
    ax.set(**texts)
    ax.grid(True)
    heatmaps.add_legend(ax, ax.get_legend_handles_labels()[0], columns, drop=36)


def placement_chart(result: Result, ax: Axes) -> None:
    """Coverage before and after."""
    title = f"Coverage at {result.attrs['min_snr_db']:g} dB from {shortened(result.attrs['tx'])}"
    plans.before_and_after(heatmaps.subfigure(ax, title), result)


def placement_pictures(result: Result) -> dict[str, Callable[[], Picture]]:
    """What draws each picture of a placement, by the stem of its file. None needs OpenGL."""

    def picture(caption: str, draw: Callable[[Any], None], inches: tuple[float, float] = (7, 4.4)) -> Picture:
        return Picture(caption, rendered(draw, inches))

    aspect = plans.aspect(result)
    return {
        "coverage": partial(
            picture,
            "The SNR by the room alone or by the best single panel, before and after.",
            lambda figure: plans.before_and_after(figure, result),
            (11, 4.8 * aspect + 1.1),
        ),
        "sites": partial(
            picture,
            "The ceiling from above and the walls round it, coloured by the coverage that one panel there would add.",
            lambda figure: plans.worth_chart(result, figure.subplots()),
            (8.5, 6.5 * aspect**0.6 + 1.2),
        ),
        "panels": partial(
            picture,
            "Coverage as the chosen panels go up. The best choice of fewer panels may do better than the first ones.",
            lambda figure: count_chart(result, figure.subplots()),
        ),
        "snr": partial(
            picture,
            "The share of the points that reach each SNR.",
            lambda figure: distribution_chart(result, figure.subplots()),
        ),
    }


def count_chart(result: Result, ax: Axes) -> None:
    """Coverage as the chosen panels go up, the best first, and then as further ones would."""
    shares, count = 100 * result.coverage_by_count.values, result.sizes["panel"]
    if len(shares) > count + 1:
        further = np.arange(count, len(shares))
        ax.plot(further, shares[count:], "o--", color=OTHER, mfc="white", label="further panels (estimate)")
    ax.plot(shares[: count + 1], "o-", color=WITH, label="chosen panels, the best first", clip_on=False)
    ax.axhline(100 * result.attrs["coverage_possible"], color=WITHOUT, ls=":", label="a panel at every site")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set_ylim(0, 102)
    _finish(ax, title="Coverage against the number of panels", xlabel="panels added", ylabel="covered (%)")


def distribution_chart(result: Result, ax: Axes) -> None:
    """The share of the points that reach each SNR."""
    counted, threshold = result.counted.values, result.attrs["min_snr_db"]
    curves = {
        "without_panels_snr_db": ("before", WITHOUT, "-"),
        "snr_db": ("with the panels: best single one", WITH, "-"),
        "checked_snr_db": ("full engine: all routes", OTHER, "--"),
    }
    low, high = (
        threshold - 20,
        max(np.quantile(result.checked_snr_db.values[counted], 0.998, method="higher"), threshold + 5),
    )
    levels = np.linspace(low, high + 1, 600)
    for key, (label, colour, dashes) in curves.items():
        values = result[key].values[counted]
        order = np.argsort(values)
        below = np.append(0, np.cumsum(result.weight.values[counted][order]))[np.searchsorted(values[order], levels)]
        ax.plot(levels, 100 * (1 - below / result.weight.values.sum()), dashes, color=colour, label=label)
    ax.axvline(threshold, color=style.INK, ls=":", lw=1, label="min_snr")
    ax.set(xlim=(low, high + 1), ylim=(0, 102))
    _finish(ax, 4, title="Distribution of the SNR", xlabel="SNR (dB)", ylabel="points that reach it (%)")


def size_chart(result: Result, ax: Axes) -> None:
    """SNR against the panel's side, at the sizes that were solved."""
    n, wanted = int(result.elements[0]), result.attrs["min_snr_db"]
    ax.plot(result.n, _finite(result.snr_db), "o-", color=OTHER, ms=3.5, label="sizes that were solved")
    ax.axhline(wanted, color=WITHOUT, ls=":", label=f"{wanted:g} dB")
    ax.plot(n, result.snr_db.sel(n=n), "s", color=WITH, ms=8, label=f"the smallest: {n} × {n}")
    ax.set_xscale("log")
    ax.xaxis.set_major_formatter("{x:g}")
    title = f"Size of {_name(result.attrs['panel'])} for {_ends(result)}"
    _finish(ax, title=title, xlabel="elements along a side", ylabel="SNR (dB)")


def _abscissa(ax: Axes, result: Result, key: str, values: list) -> np.ndarray:
    """Where a key's values go along x: at their numbers, at the one entry that changes in lists, or in a row."""
    axis = result[sweeps.axis_name(key)]
    places, unit, label = axis.values, axis.attrs.get("units"), key
    rows = len({len(value) if isinstance(value, list) else 0 for value in values}) == 1 and isinstance(values[0], list)
    if rows and all(isinstance(item, int | float) for value in values for item in value):
        moving = np.flatnonzero(np.ptp(np.array(values, float), axis=0))
        if len(moving) and np.ptp(np.array(values, float)[:, moving], axis=1).max() == 0:
            places = np.array(values, float)[:, moving[0]]
            label += f"[{moving[0]}]" if len(moving) == 1 else ", each entry"
    if places.dtype.kind not in "if":
        ticks = np.arange(0, len(places), -(-len(places) // 10))
        slant: dict[str, Any] = {"rotation": 25, "ha": "right"} if sum(len(places[i]) for i in ticks) > 60 else {}
        ax.set_xticks(ticks, [_name(places[i]) for i in ticks], **slant)
        places = np.arange(len(places))
    elif (
        len(places) > 3
        and places.min() > 0
        and np.ptp(np.diff(np.log(places))) < 1e-6 < np.ptp(places) / places.min() - 9
    ):
        ax.set_xscale("log")
    if unit == "Hz":
        ax.xaxis.set_major_formatter(EngFormatter("Hz"))
    ax.set_xlabel(style.literal(label + (f" ({unit})" if unit and unit != "Hz" else "")))
    return places


def sweep_chart(result: Result, ax: Axes) -> None:
    """Path loss along the key with most values: a curve for each link and each value of the other keys."""
    given = {key: own for key, own in sweeps.swept(result).items() if sweeps.axis_name(key) in result.dims}
    if not given:
        raise SceneError("plot: this is a single run of a sweep. Keep one of its axes to draw along.")
    key = max(reversed(given), key=lambda key: len(given[key]))
    along = sweeps.axis_name(key)
    places = _abscissa(ax, result, key, given[key] if len(given[key]) == result.sizes[along] else [None])
    loss, order = result.path_loss_db.transpose(..., along), np.argsort(places, kind="stable")
    whole = {
        sweeps.axis_name(key): own for key, own in given.items() if len(own) == result.sizes[sweeps.axis_name(key)]
    }
    others = [str(dim) for dim in loss.dims[:-1]]
    looks = cycle((colour, dashes) for dashes in ("-", "--") for colour in style.SERIES[:6])
    curves = list(islice(np.ndindex(loss.shape[:-1]), MOST_CURVES))
    for at, (colour, dashes) in zip(curves, looks, strict=False):
        words = [
            _name(sweeps.as_text(whole[dim][i]) if dim in whole else result[dim].values[i])
            for dim, i in zip(others, at, strict=True)
            if result.sizes[dim] > 1
        ]
        marker = "o" if len(places) <= 60 else ""
        # A label that starts with an underscore would be left out of the legend.
        label = " " + ", ".join(words) + " (no values)" * (not np.isfinite(loss.values[at]).any()) if words else None
        ax.plot(
            places[order], _finite(loss.values[at][order]), dashes, color=colour, marker=marker, ms=3.5, label=label
        )
    total, varied = loss.size // len(places), [style.literal(dim) for dim in others if result.sizes[dim] > 1]
    title = (
        "Path loss"
        + f", by {' and '.join(varied)}" * bool(varied)
        + f" (the first {MOST_CURVES} of {total})" * (total > MOST_CURVES)
    )
    if not np.isfinite(loss.values).any():
        ax.text(0.5, 0.5, style.NOTHING_LABEL, transform=ax.transAxes, ha="center", color=style.FAINT)
    ax.invert_yaxis()
    ax.set(title=title, ylabel="path loss (dB)")
    ax.grid(True)
    if varied:
        ax.legend(loc="center left", bbox_to_anchor=(1.01, 0.5))


def outage_chart(result: Result, ax: Axes) -> None:
    """Each link's outage with its confidence interval, with and without the panels. Of very many, the worst."""
    senders, receivers = (np.atleast_1d(result[end].values) for end in ("tx", "rx"))
    names = [f"{_name(tx)} → {_name(rx)}" for tx in senders for rx in receivers]
    shown = np.sort(np.argsort(-result.outage.values.ravel(), kind="stable")[:MOST_LINKS])
    for prefix, label, colour, shift in (
        ("without_panels_", "without panels", "#b8bec6", -0.18),
        ("", "with panels", WITH, 0.18),
    ):
        share = 100 * result[f"{prefix}outage"].values.ravel()[shown]
        ends = 100 * result[f"{prefix}outage_interval"].values.reshape(-1, 2)[shown].T
        bars = ax.barh(np.arange(len(shown)) + shift, share, 0.34, xerr=np.abs(ends - share), color=colour, label=label)
        ax.bar_label(bars, fmt="%.1f", padding=3, fontsize=8)
    ax.set_yticks(np.arange(len(shown)), [names[i] for i in shown])
    ax.set(xlim=(0, 1.06 * ax.get_xlim()[1]), ylim=(len(shown) - 0.4, -0.6))
    attrs = result.attrs
    title = f"Outage under {attrs['min_snr_db']:g} dB among {attrs['people']} people"
    title += f": the worst {MOST_LINKS} links" * (len(names) > MOST_LINKS)
    _finish(ax, title=title, xlabel=f"outage (%), with {attrs['confidence']:.0%} confidence intervals")
    ax.grid(False, axis="y")


def track_chart(result: Result, ax: Axes) -> None:
    """SNR along the track."""
    every = result.attrs.get("refresh_m")
    curves = {
        "without_panels_snr_db": ("without panels", WITHOUT, ":"),
        "stale_snr_db": (f"phases set every {style.length(every)}" if every else "phases set at the start", OTHER, "-"),
        "snr_db": ("refocused at each step", WITH, "-"),
    }
    for key, (label, colour, dashes) in curves.items():
        nothing = f": {style.NOTHING_LABEL}" * (not np.isfinite(result[key]).any())
        ax.plot(result.distance_m, _finite(result[key]), dashes, color=colour, label=label + nothing)
    low, high = ax.get_ylim()
    ax.set_ylim(max(low, high - _DEPTH_DB), high)
    _finish(ax, title=f"{_ends(result)} along the track", xlabel="distance gone (m)", ylabel="SNR (dB)")


def tolerance_chart(result: Result, ax: Axes) -> None:
    """The beam's loss against the error in the receiver's position: across the beam, and along it."""
    attrs = result.attrs
    title = f"What {shortened(attrs['panel'])} loses by aiming beside {shortened(attrs['rx'])}"
    across, along = heatmaps.subfigure(ax, title).subplots(1, 2, sharey=True)
    pairs = (
        (across, "left", "right", OTHER),
        (across, "down", "up", WITH),
        (along, "nearer", "farther", style.SERIES[2]),
    )
    for own, back, forth, colour in pairs:
        unit, sides = 1e3 if own is across else 1.0, result.sel(direction=[back, forth])
        offsets = unit * np.concatenate([-sides.offset_m.values[0, ::-1], sides.offset_m.values[1]])
        losses = np.concatenate([sides.loss_db.values[0, ::-1], sides.loss_db.values[1]])
        limits = (style.length(metres) if np.isfinite(metres) else "any" for metres in sides.tolerance_m.values)
        own.plot(offsets, losses, color=colour, label=f"{back} {next(limits)}, {forth} {next(limits)}")
    for own, label in ((across, "error across the beam (mm)"), (along, "error along the beam (m)")):
        own.axhline(attrs["allowed_loss_db"], color=WITHOUT, ls=":")
        _finish(own, 1, xlabel=label)
    across.set(ylabel="loss (dB)", ylim=(3 * attrs["allowed_loss_db"], -0.1 * attrs["allowed_loss_db"]))

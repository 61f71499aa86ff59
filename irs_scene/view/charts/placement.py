"""The charts of a placement: the floor's coverage, what each site is worth, and what more devices add."""

from collections.abc import Callable
from functools import partial, wraps
from itertools import compress
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize, to_rgba
from matplotlib.figure import FigureBase
from matplotlib.ticker import MaxNLocator
from scipy.spatial import KDTree

from irs_scene.channel.result import Result
from irs_scene.channel.setup import room_of, zones
from irs_scene.geometry.frames import normalized
from irs_scene.scene import Scene, layout
from irs_scene.studies import placement
from irs_scene.view import cutaway, labels, style, symbols
from irs_scene.view.charts.figures import Picture, finish, rendered, subfigure, swatch
from irs_scene.view.charts.markers import add_markers
from irs_scene.view.charts.plans import add_walls
from irs_scene.view.charts.tiles import Bands, on_walls, quarters, squares
from irs_scene.view.style import OTHER, WITH, WITHOUT

UNSERVABLE, TOO_FEW, WORTHLESS = "#f4b6b0", "#f6d9a0", "#efefef"
PLACEMENT_CAPTIONS = {
    "coverage": "The SNR by the room alone or by the best single panel, before and after.",
    "sites": "The ceiling and the walls from above, coloured by the coverage that one panel there would add.",
    "panels": "Coverage as the chosen panels go up. The best choice of fewer panels may do better than the first ones.",
    "cost": "The most that access points alone cover for each cost, and what a quick search finds for the mix. "
    "Only the chosen plan is proven, so the best mix may lie higher elsewhere.",
    "snr": "The share of the points that reach each SNR.",
}


def placement_chart(result: Result, ax: Axes) -> None:
    title = f"Coverage at {placement.requirement(result)} from {labels.shortened(result.attrs['tx'])}"
    before_and_after(subfigure(ax, title), result)


def placement_pictures(result: Result) -> dict[str, Callable[[], Picture]]:
    """What draws each picture of a placement, by the stem of its file."""

    def picture(stem: str, draw: Callable[[FigureBase, Result], None], inches: tuple[float, float]) -> Picture:
        return Picture(PLACEMENT_CAPTIONS[stem], rendered(lambda figure: draw(figure, result), inches))

    low, high = layout.bounds(result.scene)
    aspect = float(np.clip((high[1] - low[1]) / (high[0] - low[0]), 0.25, 1.6))
    rows = len(_storeys(result))
    one, two = (8.5, rows * (6.5 * aspect**0.6 + 1.2)), (11, rows * (4.8 * aspect + 1.1))
    pictures = {
        "coverage": partial(picture, "coverage", before_and_after, two),
        "sites": partial(picture, "sites", worth_chart, one if _panes(result) == 1 else two),
        "panels": partial(picture, "panels", count_chart, (7, 4.4)),
        "cost": partial(picture, "cost", cost_chart, (7, 4.4)),
        "snr": partial(picture, "snr", distribution_chart, (7, 4.4)),
    }
    left_out = ["panels" if "alone_costs" in result else "cost", *["sites"] * (not result.sizes["site"])]
    return {stem: draw for stem, draw in pictures.items() if stem not in left_out}


def _storeys(result: Result) -> list[Result]:
    """The points and sites of each storey, the highest first, with its number as the attribute `storey`."""
    floors, points = zones.floors(room_of(result.scene)), result.points.values
    of_sites, parts = zones.storey_of(floors, result.site_position_m.values), []
    if "w" in result.dims:
        where = [(zones.storey_of(floors, own), {"w": w}) for w, own in enumerate(points[0, 0])]
    else:
        of_points = zones.storey_of(floors, points)
        where = [(i, {"point": of_points == i} if "point" in result.dims else {}) for i in np.unique(of_points)]
    if len(where) == 1:
        return [result.isel(where[0][1])]
    for i, own in sorted(where, key=lambda entry: -entry[0]):
        parts.append(result.isel(own | {"site": of_sites == i}).assign_attrs(storey=i + 1))
    return parts


def _by_storey(draw: Callable[[FigureBase, Result], None]) -> Callable[[FigureBase, Result], None]:
    """Makes a chart of one floor draw a row for each storey."""

    @wraps(draw)
    def rows(figure: FigureBase, result: Result) -> None:
        parts = _storeys(result)
        figures: Any = figure.subfigures(len(parts)) if len(parts) > 1 else [figure]
        for row, part in zip(figures, parts, strict=True):
            draw(row, part)
            if len(parts) > 1:
                row.supylabel(f"Storey {part.attrs['storey']}")

    return rows


def _plan(ax: Axes, scene: Scene, result: Result) -> list[Any]:
    openings = add_walls(ax, scene, np.array([0, 0, np.median(result.points.values[..., 2])]))
    ax.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
    ax.margins(0.02)
    ax.autoscale_view()
    return openings


def _markers(scene: Scene, result: Result, chosen: bool) -> list[symbols.Marker]:
    """The transmitters and the panels of a storey, with or without the `chosen` ones."""
    names = {*(list(scene.maps.values())[-1].tx or ()), *scene.panels}
    names -= set(() if chosen else result.get("device", result.panel).values)
    markers = [marker for marker in symbols.markers(scene) if marker.name in names]
    if storey := result.attrs.get("storey"):
        floors = zones.floors(room_of(scene))
        return [marker for marker in markers if zones.storey_of(floors, np.array(marker.position)) + 1 == storey]
    return markers


def _covered(result: Result, after: bool) -> np.ndarray:
    older = result.without_panels_snr_db >= result.attrs["min_snr_db"]
    return (result.covered if after else result.get("covered_without", older)).values


def _floor(ax: Axes, scene: Scene, result: Result, after: bool, scale: ScalarMappable) -> list[Any]:
    snr, counted = result["snr_db" if after else "without_panels_snr_db"].values, result.counted.values
    colours, points = scale.to_rgba(np.maximum(snr, -1e3).ravel()).reshape(*snr.shape, 4), result.points.values
    weak, lost = snr < result.attrs["min_snr_db"], counted & ~_covered(result, after)
    kinds = {
        (f"under {result.attrs['min_snr_db']:g} dB", style.NOTHING): lost & weak,
        ("too few routes", TOO_FEW): lost & ~weak,
        ("no site can serve it", UNSERVABLE): lost & ~result.servable.values & after,
        ("solid, or outside", style.SOLID): ~counted,
    }
    for (_, colour), where in kinds.items():
        colours[where] = to_rgba(colour)
    if snr.ndim == 2 and min(snr.shape) > 1:
        owners = quarters(room_of(scene).rays, points, counted)
        kinds = {entry: where.ravel()[owners] for entry, where in kinds.items()}
        halves = (points[1, 1] - points[0, 0]) / 2
        edges = (
            np.linspace(points[0, 0, i] - halves[i], points[-1, -1, i] + halves[i], owners.shape[i] + 1) for i in (0, 1)
        )
        ax.pcolormesh(*edges, colours.reshape(-1, 4)[owners.T], rasterized=True)
        ax.use_sticky_edges = False
    else:
        size = np.clip(5000 / snr.size, 3, 60)
        ax.scatter(points[..., 0], points[..., 1], size, colours.reshape(-1, 4), edgecolors=style.FAINT, lw=0.3)
    markers = _markers(scene, result, after)
    handles = add_markers(ax, markers, np.reshape([marker.position[:2] for marker in markers], (-1, 2)))
    return handles + _plan(ax, scene, result) + [swatch(*entry) for entry, where in kinds.items() if where.any()]


@_by_storey
def before_and_after(figure: FigureBase, result: Result) -> None:
    """The SNR at each point, without the chosen devices and with them."""
    scene, attrs, weights = result.scene, result.attrs, result.weight.values
    reached = result.snr_db.values[result.covered.values]
    top = max(float(np.quantile(reached, 0.98)) if len(reached) else -np.inf, attrs["min_snr_db"] + 5)
    scale = ScalarMappable(Normalize(attrs["min_snr_db"], np.ceil(top)), style.colour_map("level"))
    before, after = figure.subplots(1, 2, sharex=True, sharey=True)
    _floor(before, scene, result, False, scale)
    handles = _floor(after, scene, result, True, scale)
    shares = [weights[_covered(result, own)].sum() / (weights.sum() or 1) for own in (False, True)]
    before.set_title(f"Before, {placement.before(result)}: {shares[0]:.1%} covered")
    with_them = "After" if "storey" in attrs else f"With {placement.chosen_devices(result)}"
    after.set(title=f"{with_them}: {shares[1]:.1%} covered", ylabel="")
    bar = figure.colorbar(scale, cax=after.inset_axes((1.03, 0, 0.035, 1)), label="SNR (dB)", extend="max")
    bar.set_ticks(MaxNLocator(6, steps=[1, 2, 5, 10]))
    bar.outline.set_visible(False)
    figure.legend(handles=handles, loc="outside lower center", ncols=max(len(handles), 1), handlelength=1.4)


def _folds_out(scene: Scene, result: Result) -> bool:
    """Whether all walls with sites can be laid flat round the plan: little or nothing of it lies behind them."""
    positions, normals, (low, high) = result.site_position_m.values, result.site_normal.values, layout.bounds(scene)
    behind = (positions - normals * cutaway.THICKEST_WALL)[on_walls(normals), :2]
    return bool(np.any((behind < low[:2]) | (behind > high[:2]), axis=1).all())


def _panes(result: Result) -> int:
    return 1 if _folds_out(result.scene, result) or on_walls(result.site_normal.values).all() else 2


@_by_storey
def worth_chart(figure: FigureBase, result: Result) -> None:
    """Each site as a tile. Round a rectangular floor the walls are folded out beside the ceiling.

    On any other they would overlap, so they get a plan of their own, each as a narrow band on the side that it faces.
    """
    if not result.sizes["site"]:
        figure.suptitle("No site for a panel")
        return
    scene, positions, normals = result.scene, result.site_position_m.values, result.site_normal.values
    worth, (low, high), walls = 100 * result.site_worth.values, layout.bounds(scene), on_walls(normals)
    extent, side, folded = float(np.max(high - low)), result.attrs["site_spacing_m"], _folds_out(scene, result)
    if not side:
        gaps = KDTree(positions).query(positions, 2)[0][:, 1]
        side = float(np.clip(np.median(gaps), extent / 100, extent / 20))
    corners = squares(rays := room_of(scene).rays, positions, normals, side)
    top = high[2] if positions[:, 2].max() <= high[2] else positions[:, 2].max() + side / 2
    corners[..., 2] = np.clip(corners[..., 2], low[2], top)
    foot, head = corners[walls, :, 2].min(initial=top), corners[walls, :, 2].max(initial=low[2])
    bands = Bands(rays, foot, head, extent * np.clip((head - foot) / side / 60, 1 / 60, 1 / 22))

    def in_plan(points: np.ndarray, sites: np.ndarray, facing: np.ndarray) -> np.ndarray:
        """Points (site, corner, xyz), with those on walls moved along their normals by their height."""
        if not folded:
            return bands.in_plan(points, sites, facing)
        along = normalized(facing * [1, 1, 0])[:, None, :2] * on_walls(facing)[:, None, None]
        return points[..., :2] - along * (points[..., 2:] - low[2])

    scale = ScalarMappable(Normalize(0, worth.max() or 1), style.colour_map("gain"))
    colours = np.where(worth[:, None] > 0, scale.to_rgba(worth), to_rgba(WORTHLESS))
    markers, order = _markers(scene, result, True), np.argsort(worth, kind="stable")
    panel_normals = {name: own.normal for name, own in zip(scene.panels, symbols.lattices(scene), strict=True)}
    facing = np.reshape([panel_normals.get(marker.name, (0, 0, 1)) for marker in markers], (-1, 3))
    spots = np.reshape([marker.position for marker in markers], (-1, 3))
    tiles, places = in_plan(corners, positions, normals), in_plan(spots[:, None], spots, facing)[:, 0]
    axes = figure.subplots(1, _panes(result), sharex=True, sharey=True, squeeze=False)[0]
    handles: dict[Any, Any] = {}
    for ax, of_walls in zip(axes, (True, False), strict=False):
        sites = order if len(axes) == 1 else order[walls[order] == of_walls]
        ax.add_collection(PolyCollection(list(tiles[sites]), facecolors=colours[sites], edgecolors="white", lw=0.3))
        kept = np.array([len(axes) == 1 or own.kind != "panel" for own in markers], bool) | (
            on_walls(facing) == of_walls
        )
        drawn = add_markers(ax, [*compress(markers, kept)], places[kept]) + _plan(ax, scene, result)
        handles |= {own.get_label(): own for own in drawn}
        ax.label_outer()
    title = "What one panel would add, site by site" + " (walls folded out)" * bool(folded and walls.any())
    stacked = not folded and walls.any() and np.ptp(positions[walls, 2]) > side / 2
    beside = "On the walls" + ", with the lowest sites drawn next to them" * bool(stacked)
    if len(axes) == 1:
        axes[0].set_title(title + f"\n{beside}" * bool(stacked))
    else:
        figure.suptitle(title + "\n", linespacing=0.5)
        axes[0].set_title(beside)
        axes[1].set_title("On the ceiling")
    entries = [*handles.values(), *[swatch("adds nothing", WORTHLESS)] * bool((worth == 0).any())]
    figure.legend(handles=entries, loc="outside lower center", ncols=max(len(entries), 1), handlelength=1.4)
    bar = figure.colorbar(scale, cax=axes[-1].inset_axes((1.03, 0, 0.03, 1)), label="coverage added (%)")
    bar.outline.set_visible(False)


def count_chart(figure: FigureBase, result: Result) -> None:
    """Coverage as the chosen panels go up, the best first, and then as further ones would."""
    ax, shares, count = figure.subplots(), 100 * result.coverage_by_count.values, result.sizes["panel"]
    if len(shares) > count + 1:
        further = np.arange(count, len(shares))
        ax.plot(further, shares[count:], "o--", color=OTHER, mfc="white", label="further panels (estimate)")
    ax.plot(shares[: count + 1], "o-", color=WITH, label="chosen panels, the best first", clip_on=False)
    ax.axhline(100 * result.attrs["coverage_possible"], color=WITHOUT, ls=":", label="a panel at every site")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set_ylim(0, 102)
    finish(ax, title="Coverage against the number of panels", xlabel="panels added", ylabel="covered (%)")


def cost_chart(figure: FigureBase, result: Result) -> None:
    """Coverage against cost, for access points alone and for the mix."""
    ax, attrs = figure.subplots(), result.attrs
    curves = [("alone", "access points alone", WITHOUT), ("mix", "access points and panels (estimate)", WITH)]
    for key, label, colour in curves[: 2 if result.sizes["site"] else 1]:
        costs, shares = result[f"{key}_costs"].values, 100 * result[f"{key}_coverages"].values
        ax.plot(costs, shares, "o-", ms=3, drawstyle="steps-post", color=colour, label=label, clip_on=False)
    ax.plot(attrs["cost"], 100 * attrs["coverage"], "*", ms=13, color=OTHER, label="the chosen plan", clip_on=False)
    ax.set(xlim=(0, None), ylim=(0, 102))
    finish(ax, title=f"Coverage at {placement.requirement(result)} against cost", xlabel="cost", ylabel="covered (%)")


def distribution_chart(figure: FigureBase, result: Result) -> None:
    """The share of the points that reach each SNR."""
    ax, counted, threshold = figure.subplots(), result.counted.values, result.attrs["min_snr_db"]
    curves = {
        "without_panels_snr_db": ("before", WITHOUT, "-"),
        "snr_db": ("after: best single source", WITH, "-"),
        "checked_snr_db": ("full engine: all routes", OTHER, "--"),
    }
    low = threshold - 20
    high = max(np.quantile(result.checked_snr_db.values[counted], 0.998, method="higher"), threshold + 5)
    levels = np.linspace(low, high + 1, 600)
    for key, (label, colour, dashes) in curves.items():
        values = result[key].values[counted]
        order = np.argsort(values)
        below = np.append(0, np.cumsum(result.weight.values[counted][order]))[np.searchsorted(values[order], levels)]
        ax.plot(levels, 100 * (1 - below / result.weight.values.sum()), dashes, color=colour, label=label)
    ax.axvline(threshold, color=style.INK, ls=":", lw=1, label="min_snr")
    ax.set(xlim=(low, high + 1), ylim=(0, 102))
    finish(ax, 4, title="Distribution of the SNR", xlabel="SNR (dB)", ylabel="points that reach it (%)")

"""Plots, as matplotlib figures. Every colour has a dash, symbol or hatch that says the same."""

import itertools
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from dualform.errors import printable
from dualform.models.exhibits import Mark, Picture
from dualform.models.result import Reliability, Result
from dualform.reports import wording
from dualform.sensitivity.advice import Effect

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which all common kinds of colour blindness can tell apart.
COLOURS = ("#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#777777")
_DASHES: tuple[Any, ...] = (
    "-",
    "-",
    "--",
    "-.",
    ":",
    (0, (6, 2, 1, 2, 1, 2)),
    (0, (8, 3)),
    (0, (2, 3)),
)
_SYMBOLS = "ooDs^vPX"
_HATCHES = ("..", "//", "\\\\", "||", "--", "xx", "++", "oo")
_WIDTH = 6.6
_STYLE = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.axisbelow": True,
    "grid.color": "#dddddd",
    "grid.linewidth": 0.5,
    "hatch.linewidth": 0.4,
    "legend.frameon": False,
    # Users' names are text, even with dollar signs in them.
    "text.parse_math": False,
    "text.usetex": False,
}


@contextmanager
def canvas(height: float, title: str) -> Iterator[tuple["Figure", Any]]:
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(_STYLE):  # type: ignore[arg-type]
        figure = Figure(figsize=(_WIDTH, height), layout="constrained")
        axes = figure.add_subplot()
        axes.set_title(short(title, 70), loc="left", fontweight="bold")
        yield figure, axes


def save(figure: "Figure", file: Any, **options: Any) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(file, **options)


def short(text: str, most: int = 34) -> str:
    text = printable(text)
    return text if len(text) <= most else f"{text[: most // 2 - 1]}...{text[-(most // 2 - 2) :]}"


def legend(figure: "Figure", entries: list[tuple[Any, str]], columns: int = 2) -> None:
    if entries:
        handles, labels = zip(*entries)
        labels = tuple(short(label, 100 // columns) for label in labels)
        figure.legend(handles, labels, loc="outside lower center", ncols=columns)


def indices(result: Result, most: int = 40) -> "Figure":
    parts: dict[str, Reliability] = {**result.limit_states, **wording.systems(result)}
    names = wording.likeliest(parts, most)
    cut = f" (the {most} likeliest to fail)" if len(parts) > most else ""
    with canvas(1.3 + 0.24 * len(names), f"beta by criterion{cut}") as (figure, axes):
        entries = {}
        for row, name in enumerate(names):
            part, style = parts[name], 1 if name in result.limit_states else 2
            run = part.simulation
            if part.beta is not None:
                look = {"color": COLOURS[1]} if style == 1 else _hatched(2)
                entries["criterion" if style == 1 else "system"] = axes.barh(
                    row, part.beta, 0.65, **look
                )
            if run and run.beta is not None:
                look = {"markersize": 5, "markerfacecolor": "white", "color": "black"}
                (entries["by simulation"],) = axes.plot(run.beta, row, "o", **look)
            right = max(0, part.beta or 0, (run and run.beta) or 0)
            text = wording.STATUS.get(part.status) or f"{part.beta:.2f}"
            axes.annotate(text, (right, row), (6, 0), textcoords="offset points", va="center")
        _name_rows(axes, names, "Reliability index beta (standard deviations)")
        legend(figure, [(handle, label) for label, handle in entries.items()], 3)
    return figure


def tornado(name: str, part: Reliability, effects: list[Effect], most: int = 12) -> "Figure":
    data = [effect for effect in effects if effect.step]
    data, cut = data[:most], f" ({most} largest)" * (len(data) > most)
    run = part.simulation if wording.by_simulation(part) else None
    title = (
        f"{short(name)}, {'simulated ' * bool(run)}beta = {wording.index((run or part).beta)}{cut}"
    )
    with canvas(1.0 + 0.22 * len(data), title) as (figure, axes):
        for row, value in enumerate(effect.of_a_step for effect in data):
            axes.barh(row, value, 0.65, **({"color": COLOURS[1]} if value > 0 else _hatched(2)))
            offset, side = ((4, 0), "left") if value >= 0 else ((-4, 0), "right")
            text = wording.figure(value, 3)
            axes.annotate(
                text, (value, row), offset, textcoords="offset points", va="center", ha=side
            )
        reach = 1.3 * max((abs(effect.of_a_step) for effect in data), default=0) or 1
        label = "Change in beta if a mean rises by one sd, or a scatter by a tenth"
        _name_rows(axes, [effect.datum for effect in data], label)
        axes.set_xlim(-reach, reach)
    return figure


def bars(title: str, betas: list[tuple[str, float | None]]) -> "Figure":
    with canvas(1.1 + 0.24 * len(betas), title) as (figure, axes):
        drawn = axes.barh(
            range(len(betas)), [beta or 0 for _, beta in betas], 0.65, color=COLOURS[1]
        )
        axes.bar_label(drawn, [wording.index(beta) for _, beta in betas], padding=4)
        _name_rows(
            axes, [name for name, _ in betas], "Reliability index beta (standard deviations)"
        )
    return figure


def contours(
    title: str, x_name: str, x: list[float], y_name: str, y: list[float], betas: Any
) -> "Figure":
    """Labelled lines, which need no colour. `betas` has a row for each y."""
    from matplotlib import ticker

    across, up = np.argsort(x), np.argsort(y)
    with canvas(4.4, title) as (figure, axes):
        known = betas[np.isfinite(betas)]
        if len(known) and np.ptp(known) > 1e-9:
            # beta runs off to infinity where the scatter vanishes; that must not take every level.
            low, high = np.quantile(known, [0.02, 0.9])
            levels = ticker.MaxNLocator(10).tick_values(
                *((low, high) if high > low else (known.min(), known.max()))
            )
            grid = np.ma.masked_invalid(betas[up][:, across])
            axes.clabel(
                axes.contour(np.sort(x), np.sort(y), grid, levels, colors=COLOURS[1]), fmt="%g"
            )
        axes.set(xlabel=short(x_name, 60), ylabel=short(y_name, 60))
        axes.grid()
    return figure


def _hatched(style: int) -> dict[str, Any]:
    return {"facecolor": "#fbe0cc", "edgecolor": COLOURS[style], "hatch": "////"}


def _name_rows(axes: Any, names: list[str], label: str) -> None:
    axes.set_yticks(range(len(names)), [short(name) for name in names])
    axes.use_sticky_edges = False
    axes.set(ylim=(len(names) - 0.4, -0.6), xlabel=label, xmargin=0.1)
    axes.axvline(0, color="black", linewidth=0.8)
    axes.grid(axis="x")
    axes.spines[["top", "right"]].set_visible(False)


def picture(drawing: Picture) -> "Figure":
    """Whatever a structure has drawn."""
    from matplotlib import cm, colors, ticker

    values = [m.value for m in drawing.marks if m.value is not None]
    # Dark for the least, and no lighter than shows on white paper.
    shades = colors.ListedColormap(cm.viridis(np.linspace(0, 0.85, 64)))  # type: ignore[attr-defined]
    scale = cm.ScalarMappable(
        colors.Normalize(min(values, default=0), max(values, default=1)), shades
    )
    labelled = sum(bool(m.label) and m.shape not in ("arrow", "text") for m in drawing.marks)
    with canvas(_height(drawing) + 0.1 * labelled, drawing.title) as (figure, axes):
        for name, axis in (("x", drawing.x), ("y", drawing.y)):
            axes.set(**{f"{name}label": textwrap.fill(short(axis.label, 110), 60)})
            if axis.log:
                axes.set(**{f"{name}scale": "log"})
                getattr(axes, f"{name}axis").set_major_formatter(ticker.FormatStrFormatter("%g"))
                getattr(axes, f"{name}axis").set_minor_formatter(ticker.NullFormatter())
        if values:
            figure.colorbar(scale, ax=axes, label=drawing.colour_scale, shrink=0.7)
        drawn = [(_draw(axes, m, scale), m.label) for m in drawing.marks]
        axes.autoscale_view()
        axes.set(xlim=drawing.x.limits or axes.get_xlim(), ylim=drawing.y.limits or axes.get_ylim())
        axes.set_aspect("equal" if drawing.to_scale else "auto")
        axes.grid(which="both")
        legend(figure, [(handle, label) for handle, label in drawn if handle and label])
    return figure


def _height(drawing: Picture) -> float:
    if not drawing.to_scale:
        return 3.9
    spans = []
    for name, axis in (("x", drawing.x), ("y", drawing.y)):
        values = axis.limits or [
            v for m in drawing.marks for v in getattr(m, name) if v is not None
        ]
        spans.append(max(values, default=1) - min(values, default=0) or 1)
    return float(np.clip(1.1 + 5.4 * spans[1] / spans[0], 2.2, 4.8))


def _draw(axes: Any, mark: Mark, scale: Any) -> Any:
    """Returns what stands for the mark in the legend, if anything does."""
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    style = mark.style and 1 + (mark.style - 1) % (len(COLOURS) - 1)
    colour = COLOURS[style] if mark.value is None else scale.to_rgba(mark.value)
    x, y = np.array(mark.x, dtype=float), np.array(mark.y, dtype=float)
    match mark.shape:
        case "line":
            return axes.plot(x, y, color=colour, linestyle=_DASHES[style], linewidth=1.6)[0]
        case "thin":
            return axes.plot(x, y, color=colour, linewidth=0.6, alpha=0.55)[0]
        case "points":
            look = {"markeredgecolor": "black", "markeredgewidth": 0.6, "zorder": 5}
            return axes.plot(x, y, _SYMBOLS[style], color=colour, **look)[0]
        case "area" | "hatch":
            runs = itertools.groupby(zip(x, y), key=lambda point: np.isfinite(point).all())
            rings = [list(points) for finite, points in runs if finite]
            path = Path.make_compound_path(*(Path([*ring, ring[0]], closed=True) for ring in rings))
            look = {"facecolor": (colour, 0.2), "edgecolor": (colour, 0.5), "linewidth": 0.5}
            if mark.shape == "hatch":
                look |= {"facecolor": "none", "hatch": _HATCHES[style], "linewidth": 0}
            return axes.add_patch(PathPatch(path, **look)) if rings else None
        case "arrow":
            arrow = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0}
            axes.annotate("", (x[1], y[1]), (x[0], y[0]), arrowprops=arrow, zorder=6)
            axes.plot(x[0], y[0], "|" if y[0] == y[1] else "_", color=colour, markersize=9)
            axes.update_datalim([(x[1], y[1])])
    if mark.label:
        look = {"textcoords": "offset points", "ha": "center", "fontsize": 8, "zorder": 7}
        axes.annotate(short(mark.label), (x[0], y[0]), (0, 5), **look)
    return None

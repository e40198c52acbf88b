"""The paper's four pictures of signal sets, on one sheet."""

import itertools
from typing import cast

import numpy as np
from matplotlib.axes import Axes

from ... import files
from ...arrays import Array
from ...codes.clifford import CliffordCode, clifford_code
from . import sheets

# The constant c of the hyperbola xy = c. The paper leaves it open, and a circle of radius r needs c < r^2 / 2.
ONE_CIRCLE_PRODUCT, FOUR_CIRCLES_PRODUCT = 0.3, 0.06
REACH = 1.65


def draw(path: files.PathLike, width: sheets.Width = None) -> None:
    sheets.format_of(path)
    inches = sheets.inches_of(width, path, "page")
    rows, columns = (5, 2) if inches is not None and inches < sheets.LEAST_WIDTH_OF_A_ROW else (3, 3)
    four, eight = (cast(CliffordCode, clifford_code(*size)).points for size in ((4, 8), (8, 16)))
    radii = np.unique(np.linalg.norm(four, axis=1).round(9))
    with sheets.new_sheet((inches or 10, (inches or 10) * rows / columns), printed=inches is not None) as figure:
        one, general, proposed, *projections = (figure.add_subplot(rows, columns, n) for n in range(1, 10))
        pair = crossings(1, ONE_CIRCLE_PRODUCT)
        _draw_loci(one, np.ones(1), ONE_CIRCLE_PRODUCT)
        _draw_sets(one, pair, pair[:, ::-1], "one circle")
        pairs = np.array([crossings(radius, FOUR_CIRCLES_PRODUCT) for radius in radii])
        _draw_loci(general, radii, FOUR_CIRCLES_PRODUCT)
        _draw_sets(general, pairs[::2].reshape(-1, 2), pairs[1::2].reshape(-1, 2)[:, ::-1], "4 relays, general")
        _draw_loci(proposed, radii, 0)
        _draw_points(proposed, four, (0, 1), "4 relays, 8 points")
        for axes, plane in zip(projections, itertools.combinations(range(4), 2), strict=True):
            _draw_points(axes, eight, plane, "8 relays, 16 points")
    sheets.save(figure, path)


def crossings(radius: float, product: float) -> Array:
    """Set A: the two points of a circle with xy = `product` and |x| > |y|. Set B has x and y exchanged.

    >>> crossings(5, 12).round(9).tolist()
    [[4.0, 3.0], [-4.0, -3.0]]
    """
    angle = np.arcsin(2 * product / radius**2) / 2
    return radius * np.outer([1, -1], [np.cos(angle), np.sin(angle)])


def _draw_loci(axes: Axes, radii: Array, product: float) -> None:
    turn = np.linspace(0, 2 * np.pi, 200)
    axes.plot(np.outer(np.cos(turn), radii), np.outer(np.sin(turn), radii), color="0.6", linewidth=0.6)
    if product:
        x = np.outer(np.geomspace(product / REACH, REACH, 100), [1, -1])
        axes.plot(x, product / x, "--", color="0.3", linewidth=0.6)


def _draw_sets(axes: Axes, first: Array, second: Array, title: str) -> None:
    _draw_points(axes, first, (0, 1), title)
    axes.plot(*second.T, "s", color="C3", markerfacecolor="white")
    for name, points in (("A", first), ("B", second)):
        for point in points[-2:]:
            axes.annotate(name, point, xytext=(3, 3), textcoords="offset points")


def _draw_points(axes: Axes, points: Array, plane: tuple[int, int], title: str) -> None:
    axes.plot(*points[:, plane].T, "o", color="C0")
    axes.set(title=title, xlabel=f"axis {plane[0]}", ylabel=f"axis {plane[1]}", aspect="equal")
    axes.set(xlim=(-REACH, REACH), ylim=(-REACH, REACH), xticks=(-1, 0, 1), yticks=(-1, 0, 1))
    axes.grid(alpha=0.25)

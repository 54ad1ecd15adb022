"""Poles and zeros in the z-plane, where those of a `poles-zeros` filter can be dragged, added and deleted."""

import cmath
import math
from collections import Counter
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
from textual.geometry import Offset

from rtfilter.analysis.naming import counted
from rtfilter.analysis.roots import MAX_ROOT_TAPS, ON_THE_CIRCLE, poles_and_zeros
from rtfilter.chain import Filter
from rtfilter.design.iir.poles_zeros import root_points
from rtfilter.spec.units import format_hertz
from rtfilter.ui.plots.toolkit.canvas import DOTS_ACROSS, DOTS_DOWN
from rtfilter.ui.plots.toolkit.gestures import Gesture, RootMoved, RootRemoved
from rtfilter.ui.plots.toolkit.palette import Ink, Span
from rtfilter.ui.plots.toolkit.picture import Handle, Key, Picture, Request, Scene
from rtfilter.ui.plots.toolkit.plane import Mark, Plane, marks_of
from rtfilter.ui.plots.toolkit.traces import ideal_traces, overlay_traces, path_traces

_FARTHEST = 2.0  # the view grows to hold roots up to this far out
_CLOSE_UP = 0.7  # a fitted view is worth offering if it is less than this share of the whole

_roots_of = lru_cache(maxsize=16)(poles_and_zeros)  # a second's work for a long FIR filter


def _marks(filters: tuple[Filter, ...]) -> list[Mark]:
    """The poles, then the zeros."""
    poles, zeros = (
        marks_of(np.concatenate([np.zeros(0, dtype=complex), *(_roots_of(each)[side] for each in filters)]), kind)
        for side, kind in enumerate(("pole", "zero"))
    )
    return [pole._replace(unstable=abs(pole.place) >= 1 - ON_THE_CIRCLE) for pole in poles] + zeros


def _caption(scene: Scene, plane: Plane, marks: list[Mark]) -> Span:
    counts: Counter[str] = Counter()
    for mark in marks:
        counts[mark.kind] += mark.repeats
        counts["unstable"] += mark.repeats * mark.unstable
        counts["hidden"] += mark.repeats * (plane.cell(mark.place) is None)
    if counts["unstable"]:
        return Span(f"! {counted(counts['unstable'], 'pole')} on or outside the circle", Ink.ALERT)
    long = (each.taps for each in scene.path.filters if each.taps is not None and each.order >= MAX_ROOT_TAPS)
    if any(np.count_nonzero(taps) > 1 for taps in long):
        return Span(f"Zeros are not drawn above {MAX_ROOT_TAPS} taps", Ink.ALERT)
    radius = max((abs(mark.place) for mark in marks if mark.kind == "pole"), default=0.0)
    parts = [counted(counts["pole"], "pole"), counted(counts["zero"], "zero")]
    parts += [f"{counts['hidden']} out of view"] if counts["hidden"] else []
    parts += [f"largest pole radius {radius:.6g}"] if radius else []
    return Span(", ".join(parts))


def _draw_others(scene: Scene, plane: Plane) -> list[Key]:
    """The poles of other slots, the roots of other channels and the ideal ones, which the filter's own will cover."""
    chart, keys = plane.chart, []
    for trace in overlay_traces(scene):
        recursive = tuple(each for each in trace.chain.filters if each.sos is not None)
        for mark in _marks(recursive):
            if mark.kind == "pole":
                chart.mark(mark.place.real, mark.place.imag, trace.pen.marker, trace.pen.ink)
        if recursive:
            keys.append((Span(trace.pen.marker, trace.pen.ink), trace.pen.key(f"{trace.label} poles")[1]))
    others = [(trace, "xo", Ink.RIGHT) for trace in path_traces(scene)[1:]]
    for trace, glyphs, ink in others + [(trace, "+•", Ink.IDEAL) for trace in ideal_traces(scene)]:
        for mark in _marks(trace.chain.filters):
            chart.mark(mark.place.real, mark.place.imag, glyphs[mark.kind == "zero"], ink)
        keys.insert(0, (Span(glyphs, ink), Span(trace.label)))
    return keys


def _worth_a_close_up(marks: list[Mark]) -> list[complex]:
    """The poles, or else the zeros, with the circle beside them and the zeros that are among them."""
    near = [mark for mark in marks if 0 < abs(mark.place) <= _FARTHEST]
    places = [mark.place for mark in near if mark.kind == "pole"] or [mark.place for mark in near]
    upper = [place for place in places if place.imag >= 0]
    if len(upper) > 1 and min(place.imag for place in upper) > 2 * _extent(upper):
        places = upper  # a clump far from its mirror image is seen best alone
    places += [place / abs(place) for place in places]
    reach = 2 * _extent(places) if places else 0.0
    return places + [mark.place for mark in near if abs(mark.place - np.mean(places)) < reach]


def _extent(places: list[complex]) -> float:
    return max(float(np.ptp(np.real(places))), float(np.ptp(np.imag(places))))


def _handles(scene: Scene, plane: Plane) -> list[Handle]:
    """One on each root of the edited filter and one on its conjugate. Those that the form is on are lit, and on top."""
    assert scene.edited
    across, down = plane.per_dot * DOTS_ACROSS, plane.per_dot * DOTS_DOWN

    def moved(key: str, position: int, place: complex, by: Offset) -> Gesture:
        if not by:
            return RootMoved(key, position, place, 1e-12)
        # A pair that is only dragged sideways stays a pair, however close to the axis it is.
        precision = down / 2 if by.y or not place.imag else min(across, abs(place.imag)) / 2
        return RootMoved(key, position, place + complex(by.x * across, -by.y * down), precision)

    handles = []
    for key in ("zeros", "poles"):
        for position, root in enumerate(getattr(scene.edited.spec, key)):
            for place in root_points(root, scene.chain.sample_rate)[::-1]:
                if cell := plane.cell(place):
                    gestures = (
                        partial(moved, key, position, place),
                        RootMoved(key, position),
                        RootRemoved(key, position),
                    )
                    handles.append(Handle(key, cell[0], cell[1], *gestures))
    lit = [handle for handle in handles if scene.root and handle.pressed == RootMoved(*scene.root)]
    for handle in lit:
        glyph, paper = ("X", Ink.HANDLE) if handle.name == "poles" else ("O", Ink.MAIN)
        plane.chart.canvas.label(handle.column, handle.row or 0, glyph, paper)
    return handles + lit


def _added(plane: Plane, cell: Offset, other_button: bool) -> Gesture:
    """A pole, or a zero with the other button or where a pole would be unstable."""
    place, precision = plane.place(*cell), plane.per_dot * DOTS_DOWN / 2
    return RootMoved("zeros" if other_button or abs(place) >= 1 else "poles", None, place, precision)


def draw_poles(request: Request) -> Picture:
    scene = request.scene
    marks = _marks(scene.path.filters)
    extent = [1, 1j, *(mark.place for mark in marks if abs(mark.place) <= _FARTHEST or mark.unstable)]
    plane = Plane(request, extent, ("Re", "Im"))
    plane.draw_circle(1.0, Ink.LABEL)
    keys = _draw_others(scene, plane)
    plane.draw_marks(marks)

    def describe(place: complex) -> list[Span]:
        return [
            Span(f"r = {abs(place):.6g}", Ink.MAIN),
            Span(format_hertz(round(abs(cmath.phase(place)) / math.tau * scene.chain.sample_rate, 3)), Ink.MAIN),
            Span(f"z = {place.real:z.6f} {place.imag:+z.6f}j"),
        ]

    upper = [mark for mark in marks if mark.place.imag >= 0 and mark.place != 0]
    dominant = max(upper, key=lambda mark: (mark.kind == "pole", -abs(abs(mark.place) - 1)), default=None)
    fitted = plane.fitted(places) if (places := _worth_a_close_up(marks)) else None
    by_hand = scene.edited is not None and scene.edited.target.method.given_by == "roots"
    hints = ["key 0 zooms to the poles"] if fitted and fitted.span < _CLOSE_UP and request.viewport.span == 1 else []
    if by_hand:
        hints += ["drag", "double click: a pole", "right click: a zero, or delete"]
    elif scene.edited and scene.edited.sos is not None:
        hints += ["to drag them, set Method to Poles and zeros"]
    picture = plane.picture(marks, describe)
    return replace(
        picture,
        legend=[*picture.legend, *keys],
        caption=_caption(scene, plane, marks),
        hints=hints,
        focus=plane.point(dominant.place) if dominant else None,
        fitted=fitted,
        handles=_handles(scene, plane) if by_hand else (),
        added=partial(_added, plane) if by_hand else None,
    )

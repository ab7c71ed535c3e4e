"""Tracing the front of the continuous problem. Each point is a local optimum; none is proven global."""

from collections.abc import Sequence
from dataclasses import dataclass

import moocore
import numpy as np

from moqocs_cli.opf.nlp.model import Goal, Model, Point
from moqocs_cli.support.arrays import Floats
from moqocs_cli.support.simplex import spread_weights

TIE_BREAK = 1e-5  # the weight on objectives that are not the goal: enough to rule out weakly dominated points


@dataclass(frozen=True)
class Trace:
    """Non-dominated solutions, in order of the first objective, and the scale of each objective."""

    points: list[Point]
    scale: Floats

    @property
    def objectives(self) -> Floats:
        return np.array([point.objectives for point in self.points])

    def nearest(self, target: Floats) -> Point:
        return self.points[int(np.argmin(np.abs((self.objectives - target) / self.scale).sum(axis=1)))]


def toward(target: Floats, direction: Floats, scale: Floats) -> Goal:
    """The goal that meets the front on the line through `target` along `direction`, which is in scaled objectives."""
    direction = np.maximum(direction / direction.sum(), 1e-4)
    return Goal(scale, np.full(len(scale), TIE_BREAK), target, direction)


def magnitude(start: Point) -> Floats:
    """A rough scale for each objective, before the front's extent is known."""
    return np.where(np.isfinite(start.objectives), np.abs(start.objectives), 1).clip(min=1e-2)


def trace_front(model: Model, starts: Sequence[Point], count: int) -> Trace | None:
    """About `count` points, beginning with each objective's minimum from its own start. None if nothing is feasible."""
    corners = []
    for start, weights in zip(starts, np.eye(len(starts)), strict=True):
        goal = Goal(magnitude(start), weights + 1e-2 * TIE_BREAK)
        corner = model.solve(goal, start)
        corners.append(corner if corner.solved else model.solve(goal, model.start_at()))
    if not (corners := [corner for corner in corners if corner.solved]):
        return None
    extent = np.ptp([corner.objectives for corner in corners], axis=0)
    trace = without_dominated(corners, np.maximum(extent, 1e-4 * magnitude(corners[0])))
    if len(trace.points) == 1:  # the objectives do not conflict
        return trace
    return bisect(model, trace, count) if len(starts) == 2 else _fan_out(model, trace, count)


def without_dominated(points: list[Point], scale: Floats) -> Trace:
    points = sorted(points, key=lambda point: tuple(point.objectives))
    if len(scale) == 1:
        return Trace(points[:1], scale)
    # Rounded, so that one optimum found twice counts once.
    kept = moocore.is_nondominated(np.round(Trace(points, scale).objectives / scale, 8))
    return Trace([point for point, keep in zip(points, kept, strict=True) if keep], scale)


def bisect(model: Model, trace: Trace, count: int, *, hold_steps: bool = False) -> Trace:
    """Cross the largest box between neighbours along its diagonal. Area is hypervolume not yet known.

    With `hold_steps`, a new point keeps the taps and shunts of its neighbour.
    """
    tried: set[bytes] = set()
    for _ in range(count - len(trace.points) if len(trace.points) > 1 else 0):
        known = trace.objectives
        sides = np.abs(np.diff(known, axis=0)) / trace.scale
        size = sides.prod(axis=1) + 0.01 * (sides**2).sum(axis=1)  # flat tails have no area but need points too
        box = next((box for box in np.argsort(-size) if known[box : box + 2].tobytes() not in tried), None)
        if box is None:
            break
        tried.add(known[box : box + 2].tobytes())
        inner = box + 1 if box == 0 and len(known) > 2 else box  # a corner's multipliers belong to another goal
        goal, start = toward(known[box : box + 2].mean(axis=0), sides[box], trace.scale), trace.points[inner]
        held = np.where(model.problem.step > 0, start.controls, np.nan) if hold_steps else None
        point = model.solve(goal, start, held, persist=not hold_steps)
        if point.solved:
            trace = without_dominated([*trace.points, point], trace.scale)
    return trace


def _fan_out(model: Model, trace: Trace, count: int) -> Trace:
    """Rays from the ideal point, in evenly spread directions."""
    ideal = trace.objectives.min(axis=0)
    points, directions = list(trace.points), list((trace.objectives - ideal) / trace.scale)
    for direction in spread_weights(count - len(points), len(ideal)):
        closest = int(np.argmax([direction @ other / np.linalg.norm(other + 1e-9) for other in directions]))
        if (point := model.solve(toward(ideal, direction + 0.01, trace.scale), points[closest])).solved:
            points.append(point)
            directions.append(direction)
    return without_dominated(points, trace.scale)

"""Refinement: from a search's population to a near-optimal front on the steps."""

from collections.abc import Iterator

import numpy as np

from moqocs_cli.opf.nlp.model import Goal, Model, Point
from moqocs_cli.opf.nlp.placement import hypervolume, place_on_curve, thin
from moqocs_cli.opf.nlp.rounding import best_on_steps, put_on_steps
from moqocs_cli.opf.nlp.tracing import Trace, bisect, toward, trace_front, without_dominated
from moqocs_cli.support.arrays import Floats

_CURVE_POINTS = 20
_GROUPS = 4


def refine(model: Model, x: Floats, size: int) -> Floats:
    """At most `size` control vectors, all feasible by the ordinary evaluator. `x` need not hold any that is.

    The hypervolume, scaled over the continuous front, is never below that of the feasible rows of `x`.
    """
    objectives, violation = model.problem.evaluate(x)
    searched, searched_objectives = x[violation == 0], objectives[violation == 0]
    starts = [model.start_at(x[np.lexsort((column, violation))[0]]) for column in objectives.T]
    trace = trace_front(model, starts, _CURVE_POINTS if len(starts) == 2 else 3 * size // 2)
    if trace is None:
        return searched
    points = list(_stepped_points(model, trace, size))
    if len(starts) == 2 and len(points) > 1:  # rounding leaves some dominated, and gaps where they were
        points = bisect(model, without_dominated(points, trace.scale), 3 * size // 2, hold_steps=True).points
    found = np.array([point.controls for point in points]).reshape(-1, x.shape[1])
    objectives, violation = model.problem.evaluate(found)
    pool = np.vstack([searched, found[violation == 0]])
    scaled = (np.vstack([searched_objectives, objectives[violation == 0]]) - trace.objectives.min(axis=0)) / trace.scale
    if len(starts) == 1 or not len(pool):
        return pool[np.argsort(scaled[:, 0])[:1]]
    kept = thin(scaled, size)
    return pool[kept] if hypervolume(scaled[kept]) >= hypervolume(scaled[: len(searched)]) else searched


def _stepped_points(model: Model, trace: Trace, size: int) -> Iterator[Point]:
    for goal in _goals(trace, size):
        start = trace.nearest(trace.objectives[0] if goal.caps is None else goal.caps)
        continuous = model.solve(goal, start)
        if not continuous.solved:
            continue
        alone = len(trace.points) == 1
        if point := best_on_steps(model, goal, continuous) if alone else put_on_steps(model, goal, continuous, _GROUPS):
            yield point


def _goals(trace: Trace, size: int) -> list[Goal]:
    """One for each point wanted, aimed so that rounding costs it as little hypervolume as possible."""
    known, scale = trace.objectives, trace.scale
    if len(known) == 1:
        return [Goal(np.abs(known[0]).clip(min=1e-2), np.ones(len(scale)))]
    ideal = known.min(axis=0)
    scaled = (known - ideal) / scale
    if len(scale) == 2:
        targets, directions = place_on_curve(scaled, size)
    else:
        targets = scaled[thin(scaled, size)]
        directions = np.ones_like(targets)
    return [toward(ideal + target * scale, way, scale) for target, way in zip(targets, directions, strict=True)]

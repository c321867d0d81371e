"""The recorded λ-path: the one that leads to a fit, and how far it goes with few rules."""

from dataclasses import replace

import numpy as np

from shimengine import tolerances
from shimengine.mining.budget import new_meter
from shimengine.progress import current_watcher
from shimengine.solvers.homotopy import follow
from shimengine.solvers.lasso import LassoFit, LassoWalk, Problem
from shimengine.solvers.path import Path, PathRecorder
from shimengine.solvers.state import Line


def path_to(fit: LassoFit) -> Path:
    """From λ_max down to the fit's own rules, with λ as the descending knots."""
    problem, walk = fit.problem, LassoWalk(fit.problem, record=True)
    if not (fit.has_leapt and fit.patterns):
        walk.descend(fit.lam)
        return walk.path()
    # A walk from the top could end on another of the best models, so this one climbs from the fit.
    line = Line(problem.y, np.zeros(len(problem.y)), fit.lam, 1.0, problem.l2)
    recorder, meter = PathRecorder(), new_meter(problem.tree.n_cells)
    for end, stretch in follow(problem.tree, line, fit.position, 2 * walk.lam_max, meter):
        recorder.add_stretch(stretch)
        left = end.solution.size[0] / fit.position.solution.size[0]
        current_watcher().report("Finding rules", 1.0 - left**2)
    recorder.mirror()
    path = recorder.path(problem.zero)
    intercept = problem.original_intercept(path.intercept, path.patterns, path.coef)
    events = [replace(event, knot=event.knot - 1) for event in path.events]
    return Path(fit.lam - path.knots[1:], path.patterns, path.coef[1:], intercept[1:], events)


def lowest_lam(problem: Problem, max_rules: int, floor: float) -> float:
    """How far, but no further than `floor`, λ can fall before the model first has more rules."""
    walk = LassoWalk(problem, record=True)
    lam = walk.lam_max
    while lam > floor:
        lam = max(floor, 0.7 * lam)
        if len(walk.descend(lam).patterns) > max_rules:
            break
    path = walk.path()
    nonzero = path.coef != 0
    too_many = np.flatnonzero((nonzero[:-1] | nonzero[1:]).sum(axis=1) > max_rules)
    return float(path.knots[too_many[0]]) * (1 + tolerances.ABOVE_KINK) if len(too_many) else floor

import numpy as np
import pytest
from scipy import stats

from moqocs_cli import load_problem
from moqocs_cli.metrics.indicators import Yardstick
from moqocs_cli.search import Space
from moqocs_cli.search.driver import evaluation_budget, run_search
from moqocs_cli.search.mocs import MocsSettings
from moqocs_cli.search.moqocs import MoqocsSettings
from moqocs_cli.search.operators import discover, levy_flight, levy_sigma, quasi_opposite
from moqocs_cli.search.registry import BUILT_IN, find_algorithm
from moqocs_cli.search.survival import feasible_front
from moqocs_cli.support.steps import snap

CONSTR = Space(np.array([0.1, 0.0]), np.array([1.0, 5.0]), np.zeros(2), 2)


def constr(x):
    """Deb's CONSTR. Its front is f₂ = 7/f₁ − 9 from 7/18 to 2/3, where a constraint binds, and then 1/f₁."""
    a, b = x.T
    return np.column_stack([a, (1 + b) / a]), np.maximum(6 - b - 9 * a, 0) + np.maximum(1 + b - 9 * a, 0)


def search(name, space, evaluate, budget, seed=0, size=50):
    return run_search(find_algorithm(name)(space, size, np.random.default_rng(seed)), evaluate, budget)


@pytest.mark.parametrize("name", BUILT_IN)
def test_finds_the_known_front_of_a_constrained_problem(name):
    def true(f1):
        return np.maximum(7 / f1 - 9, 1 / f1)

    front = feasible_front(search(name, CONSTR, constr, 5000).population).objectives
    assert (front[:, 1] >= true(front[:, 0]) - 1e-9).all()
    f1 = np.linspace(7 / 18, 1, 500)
    assert Yardstick(np.column_stack([f1, true(f1)])).hypervolume_ratio(front) > 0.96


@pytest.mark.parametrize("name", BUILT_IN)
def test_same_seed_budget_and_steps_for_every_algorithm(name):
    space, seen = CONSTR._replace(step=np.array([0.01, 0.0])), []

    def watched(x):
        seen.append(x.copy())
        return constr(x)

    first = search(name, space, watched, 333, size=20)
    searched = np.concatenate(seen[:-1])  # the last call re-evaluates the result
    assert first.evaluations == len(searched) == first.history[-1, 0] == 333
    assert (searched[:, 0] == np.round(searched[:, 0], 2)).all()
    assert ((searched >= space.lower) & (searched <= space.upper)).all()
    other, again = (search(name, space, constr, 333, seed, size=20).population.x for seed in (1, 0))
    assert again.tobytes() == first.population.x.tobytes() != other.tobytes()


@pytest.mark.parametrize("name", BUILT_IN)
def test_survives_candidates_that_all_diverge(name):
    outcome = search(name, CONSTR, lambda x: (np.full((len(x), 2), np.inf), np.full(len(x), np.inf)), 100, size=10)
    assert len(feasible_front(outcome.population).x) == 0


def test_iterations_cost_two_populations_but_one_for_the_swarm():
    budgets = [evaluation_budget(find_algorithm(name), 50, 300) for name in ("moqocs", "mocs", "mopso", "nsga2")]
    assert budgets == [30100, 30050, 15050, 30050]


def test_the_cuckoo_searches_share_their_defaults():
    assert MocsSettings().model_dump().items() <= MoqocsSettings().model_dump().items()


def test_operators_follow_their_equations():
    rng, x = np.random.default_rng(0), np.full((4000, 1), 2.0)
    assert levy_sigma(1.5) == pytest.approx(0.6966, abs=1e-4)  # Mantegna's value
    # For β = 1 the step μ/|ν| is Cauchy.
    assert stats.kstest((levy_flight(x, np.array([5.0]), 0.1, 1.0, rng) - x)[:, 0] / 0.3, "cauchy").pvalue > 0.01
    assert stats.kstest(quasi_opposite(x, np.zeros(1), np.full(1, 10.0), rng)[:, 0], "uniform", (5, 3)).pvalue > 0.01
    pair = np.array([np.zeros(4000), np.ones(4000)])
    for moves in discover(pair, 0.25, rng) - pair:
        assert (moves != 0).mean() == pytest.approx(0.25, abs=0.03)
        assert np.ptp(moves[moves != 0]) < 1e-12 < np.abs(moves).max() < 1


def test_snapping_by_hand():
    x = np.array([[0.9749, 0.99, 7.0], [-3.0, 0.31, np.nan]])
    snapped = snap(x, np.array([0.9, 0.0, 1.0]), np.array([1.1, 1.0, 5.0]), np.array([0.01, 0.6, 0.0]))
    assert snapped.tolist() == [[0.97, 0.6, 5.0], [0.9, 0.6, 1.0]]


def test_pymoo_takes_our_problems():
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.optimize import minimize

    problem = load_problem("ieee30", ["cost", "vd"])
    wrapped = problem.to_pymoo()
    found = minimize(wrapped, NSGA2(pop_size=20), ("n_gen", 15), seed=1, save_history=True)
    again = problem.evaluate(wrapped.snap(found.X))
    assert (again.objectives == found.F).all() and not again.violation.any()

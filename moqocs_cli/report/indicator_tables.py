"""Tables of quality indicators, and the tests on them."""

import itertools
from collections.abc import Sequence

import numpy as np

from moqocs_cli.experiment.results import Series, StoredExperiment
from moqocs_cli.metrics.indicators import quartiles
from moqocs_cli.report.notes import caveats, mean_evaluations, scaling_note
from moqocs_cli.report.table import Rows, Table
from moqocs_cli.support.arrays import Floats

SIGNIFICANT = 0.05


def indicator_samples(experiment: StoredExperiment, series: Series) -> dict[str, Floats]:
    """Each indicator over the runs."""
    yardstick = experiment.yardstick
    return {
        "HV ratio": experiment.hypervolume_ratios(series),
        "IGD+": np.array([yardstick.igd_plus(front) for front in series.fronts]),
        "spacing": np.array([yardstick.spacing(front) for front in series.fronts]),
    }


def indicators(experiment: StoredExperiment) -> Table:
    rows: Rows = []
    for series in experiment.started:
        share = len(series.compromises) / len(series.runs)
        for name, values in indicator_samples(experiment, series).items():
            low, median, high = quartiles(values)
            rows.append([series.label, name, median, low, high, share, mean_evaluations(series)])
    columns = ["algorithm", "indicator", "median", "Q1", "Q3", "feasible share", "evals"]
    explained = (
        "A higher hypervolume ratio is better; lower IGD+ and spacing are. A run without a front has ratio 0, "
        "infinite IGD+ and no spacing."
    )
    notes = [explained, *caveats(experiment), scaling_note(experiment)]
    return Table("indicators", "Indicators", columns, rows, notes, experiment.name, {"feasible share": ".2f"}, 2)


def pairwise_tests(experiment: StoredExperiment) -> list[tuple[str, str, float, float, float, str]]:
    """For each pair: both labels, p, Holm's p, A12, and the better one's label if the difference is significant."""
    from moqocs_cli.metrics.significance import holm, rank_sum

    ratios = {series.label: experiment.hypervolume_ratios(series) for series in experiment.started}
    pairs = list(itertools.combinations(ratios, 2))
    tests = [rank_sum(ratios[a], ratios[b]) for a, b in pairs]
    return [
        (a, b, p, float(adjusted), effect, "" if adjusted >= SIGNIFICANT else a if effect > 0.5 else b)
        for (a, b), (p, effect), adjusted in zip(pairs, tests, holm([p for p, _ in tests]), strict=True)
    ]


def significance(experiment: StoredExperiment) -> Table:
    rows: Rows = [[*test[:-1], test[-1] or "neither"] for test in pairwise_tests(experiment)]
    explained = (
        "Two-sided rank-sum tests on the hypervolume ratio, with Holm's correction over this table; better means a "
        f"corrected p below {SIGNIFICANT}. A12 (Vargha and Delaney) is the chance that a run of A beats a run of B."
    )
    columns, formats = ["A", "B", "p", "Holm p", "A12", "better"], {"p": ".2g", "Holm p": ".2g", "A12": ".2f"}
    notes = [explained, *caveats(experiment), scaling_note(experiment)]
    return Table("significance", "Significance", columns, rows, notes, experiment.name, formats, 2)


def friedman_ranks(experiments: Sequence[StoredExperiment]) -> list[Table]:
    from moqocs_cli.metrics.significance import friedman

    started = [[series.label for series in experiment.started] for experiment in experiments]
    labels = [label for label in started[0] if all(label in others for others in started)]
    if len(labels) < 2:
        return []
    medians = np.array(
        [[np.median(one.hypervolume_ratios(one.series[label])) for label in labels] for one in experiments]
    )
    ranks, p = friedman(medians)
    rows = [[labels[k], *medians[:, k].tolist(), float(ranks[k])] for k in np.argsort(ranks, kind="stable")]
    test = (
        f"Friedman's p is {p:.2g} (chi-squared, rough with few experiments)."
        if np.isfinite(p)
        else "Too few for Friedman's test."
    )
    notes = [f"Median hypervolume ratios, and their mean rank over the experiments; 1 is best. {test}"]
    notes += [" ".join([f"In {one.name}:", *caveats(one), scaling_note(one)]) for one in experiments]
    columns = ["algorithm", *(experiment.name for experiment in experiments), "mean rank"]
    return [Table("friedman", "Friedman ranks", columns, rows, notes, formats={"mean rank": ".2f"})]

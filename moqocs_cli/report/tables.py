"""The tables of any results file."""

import itertools
from collections.abc import Callable, Sequence

import numpy as np

from moqocs_cli.experiment.results import Reference, Series, StoredExperiment
from moqocs_cli.metrics.coverage import mean_c_metric
from moqocs_cli.metrics.indicators import REFERENCE_POINT, quartiles
from moqocs_cli.opf.objectives import unit_of
from moqocs_cli.report.table import Cell, Rows, Table
from moqocs_cli.support.arrays import Floats
from moqocs_cli.support.errors import InputError
from moqocs_cli.support.names import listing, match_name, quoted, suggestion

SIGNIFICANT = 0.05
UNSCALED = "No scaling or reference is used."


def with_unit(name: str) -> str:
    """An objective's name as a heading."""
    return f"{name} ({unit_of(name)})" if unit_of(name) else name


def scaling_note(experiment: StoredExperiment) -> str:
    """The scaling and reference behind every indicator of `experiment`."""
    yardstick = experiment.yardstick
    if not len(yardstick.reference):
        return "No scaling or reference: no run found anything feasible."
    pooled = f"the pooled best front of all runs ({len(yardstick.reference)} points), as no reference is stored"
    ranges = zip(experiment.objectives, yardstick.best, yardstick.worst, strict=True)
    return (
        f"Reference: {experiment.reference.description if experiment.reference else pooled}. Scaling to 0-1: "
        + ", ".join(f"{name} {low:.7g} to {high:.7g}" for name, low, high in ranges)
        + f"; hypervolume up to {REFERENCE_POINT}."
    )


def _caveats(experiment: StoredExperiment) -> list[str]:
    refined = listing(series.label for series in experiment.started if series.definition["refine"])
    budget = [f"Not at equal budget: {refined} used IPOPT after the counted evaluations."] if refined else []
    return budget + infeasibility_notes(experiment)


def infeasibility_notes(experiment: StoredExperiment) -> list[str]:
    """A sentence for each algorithm with runs that found nothing feasible."""
    notes = []
    for series in experiment.started:
        if empty := [run for run in series.runs if run.facts.compromise < 0]:
            least = min(run.facts.least_violation for run in empty)
            how_near = f"least violation {least:.3g} p.u." if np.isfinite(least) else "no power flow converged"
            notes.append(
                f"No feasible solution in {len(empty)} of {len(series.runs)} runs of {series.label} ({how_near})."
            )
    return notes


def _evaluations(series: Series) -> int:
    return round(float(series.fact("evaluations").mean()))


def compromises(series: Series) -> Floats:
    """The objectives of each run's compromise; a run without a front has none."""
    rows = [run.front[run.facts.compromise] for run in series.runs if run.facts.compromise >= 0]
    return np.array(rows).reshape(-1, series.runs[0].front.shape[1])


def summary(experiment: StoredExperiment) -> list[Table]:
    rows: Rows = []
    for series in experiment.started:
        run, feasible = experiment.median_run(series), len(compromises(series))
        point = run.front[run.facts.compromise].tolist() if feasible else [None] * len(experiment.objectives)
        ratio, seconds = (
            float(np.median(experiment.hypervolume_ratios(series))),
            float(series.fact("cpu_seconds").mean()),
        )
        rows.append([series.label, f"{feasible}/{len(series.runs)}", _evaluations(series), seconds, ratio, *point])
    columns = ["algorithm", "feasible", "evals", "CPU (s)", "HV ratio", *map(with_unit, experiment.objectives)]
    explained = "Mean CPU time, median hypervolume ratio, and the compromise of the run of median hypervolume."
    notes = [explained, *_caveats(experiment), scaling_note(experiment)]
    return [Table("summary", "Summary", columns, rows, notes, experiment.name, {"CPU (s)": ".3f"})]


def compromise(experiment: StoredExperiment) -> list[Table]:
    names = [*experiment.system.controls.names, *experiment.objectives]
    columns: list[Sequence[Cell]] = [[*names, "seed", "evaluations"]]
    for series in experiment.started:
        run = experiment.median_run(series)
        row = run.facts.compromise
        values = np.hstack([run.controls(), run.front])[row].tolist() if row >= 0 else [None] * len(names)
        columns.append([*values, run.seed, run.facts.evaluations])
    units = ", ".join(map(with_unit, experiment.objectives))
    notes = [
        f"Each column is the fuzzy compromise of that algorithm's run of median hypervolume, among those with a front. "
        f"P in MW, other controls in p.u.; {units}.",
        *_caveats(experiment),
        scaling_note(experiment),
    ]
    headings = ["variable", *(series.label for series in experiment.started)]
    return [
        Table("compromise", "Compromise solutions", headings, list(zip(*columns, strict=True)), notes, experiment.name)
    ]


def spread(experiment: StoredExperiment) -> list[Table]:
    rows: Rows = [
        [
            series.label,
            with_unit(name),
            *([float(values.min()), *quartiles(values), float(values.max())] if len(values) else [None] * 5),
        ]
        for series in experiment.started
        for name, values in zip(experiment.objectives, compromises(series).T, strict=True)
    ]
    columns = ["algorithm", "objective", "min", "Q1", "median", "Q3", "max"]
    notes = [f"Each compromise is chosen by the range of its own front. {UNSCALED}", *_caveats(experiment)]
    return [Table("spread", "Compromises over all runs", columns, rows, notes, experiment.name, key_columns=2)]


def cpu_times(experiment: StoredExperiment) -> list[Table]:
    rows: Rows = []
    for series in experiment.started:
        seconds = series.fact("cpu_seconds")
        deviation = float(seconds.std(ddof=1)) if len(seconds) > 1 else None
        refining = [float(series.fact(name).mean()) for name in ("refine_seconds", "solver_calls")]
        rows.append([series.label, len(seconds), _evaluations(series), float(seconds.mean()), deviation, *refining])
    columns = ["algorithm", "runs", "evaluations", "CPU (s)", "st.dev. (s)", "refinement (s)", "IPOPT calls"]
    notes = [
        f"Means a run. CPU time is the search's: compilation, refinement and PYPOWER's check are apart. {UNSCALED}"
    ]
    return [Table("cpu_times", "CPU times", columns, rows, notes, experiment.name, {"IPOPT calls": ".0f"})]


def c_metric(experiment: StoredExperiment) -> list[Table]:
    rows: Rows = [
        [
            a.label,
            b.label,
            mean_c_metric(a.fronts, b.fronts),
            mean_c_metric(b.fronts, a.fronts),
            _evaluations(a),
            _evaluations(b),
        ]
        for a, b in itertools.combinations(experiment.started, 2)
    ]
    columns = ["A", "B", "C(A,B)", "C(B,A)", "evals A", "evals B"]
    notes = [f"C(A,B) is the share of B's front that A's dominates, averaged over all pairs of runs. {UNSCALED}"]
    return [
        Table("c_metric", "C-metric", columns, rows, notes + _caveats(experiment), experiment.name, key_columns=2)
    ] * bool(rows)


def indicator_samples(experiment: StoredExperiment, series: Series) -> dict[str, Floats]:
    """Each indicator over the runs."""
    yardstick = experiment.yardstick
    return {
        "HV ratio": experiment.hypervolume_ratios(series),
        "IGD+": np.array([yardstick.igd_plus(front) for front in series.fronts]),
        "spacing": np.array([yardstick.spacing(front) for front in series.fronts]),
    }


def indicators(experiment: StoredExperiment) -> list[Table]:
    rows: Rows = []
    for series in experiment.started:
        share = len(compromises(series)) / len(series.runs)
        for name, values in indicator_samples(experiment, series).items():
            low, median, high = quartiles(values)
            rows.append([series.label, name, median, low, high, share, _evaluations(series)])
    columns = ["algorithm", "indicator", "median", "Q1", "Q3", "feasible share", "evals"]
    explained = (
        "A higher hypervolume ratio is better; lower IGD+ and spacing are. A run without a front has ratio 0, "
        "infinite IGD+ and no spacing."
    )
    notes = [explained, *_caveats(experiment), scaling_note(experiment)]
    return [Table("indicators", "Indicators", columns, rows, notes, experiment.name, {"feasible share": ".2f"}, 2)]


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


def significance(experiment: StoredExperiment) -> list[Table]:
    rows: Rows = [[*test[:-1], test[-1] or "neither"] for test in pairwise_tests(experiment)]
    explained = (
        "Two-sided rank-sum tests on the hypervolume ratio, with Holm's correction over this table; better means a "
        f"corrected p below {SIGNIFICANT}. A12 (Vargha and Delaney) is the chance that a run of A beats a run of B."
    )
    columns, formats = ["A", "B", "p", "Holm p", "A12", "better"], {"p": ".2g", "Holm p": ".2g", "A12": ".2f"}
    notes = [explained, *_caveats(experiment), scaling_note(experiment)]
    return [Table("significance", "Significance", columns, rows, notes, experiment.name, formats, 2)] * bool(rows)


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
    notes += [" ".join([f"In {one.name}:", *_caveats(one), scaling_note(one)]) for one in experiments]
    columns = ["algorithm", *(experiment.name for experiment in experiments), "mean rank"]
    return [Table("friedman", "Friedman ranks", columns, rows, notes, formats={"mean rank": ".2f"})]


def reference_table(experiment: str, objectives: Sequence[str], reference: Reference) -> Table:
    notes, formats = [f"This is {reference.description}."], dict.fromkeys(objectives, ".6f")
    return Table("reference", "Reference front", objectives, reference.front.tolist(), notes, experiment, formats)


PER_EXPERIMENT: dict[str, Callable[[StoredExperiment], list[Table]]] = {
    build.__name__: build for build in (summary, compromise, spread, cpu_times, c_metric, indicators, significance)
}
TABLE_NAMES = (*PER_EXPERIMENT, "friedman")
_ALIASES = {"cpu": "cpu_times", "cpu_time": "cpu_times", "compromises": "compromise", "indicator": "indicators"}


def table_name(typed: str) -> str:
    if name := match_name(typed, TABLE_NAMES, _ALIASES):
        return name
    raise InputError(f"--table {quoted(typed)}: no such table; {suggestion(typed, TABLE_NAMES)}")


def build_tables(experiments: Sequence[StoredExperiment], names: Sequence[str] = TABLE_NAMES) -> list[Table]:
    """The named tables; those that compare algorithms only where there are two or more."""
    tables = []
    for name in names:
        if name == "friedman":
            tables += friedman_ranks(experiments)
        else:
            tables += [table for experiment in experiments for table in PER_EXPERIMENT[name](experiment)]
    return tables

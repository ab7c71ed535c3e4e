"""A verdict on each of the paper's claims, computed from the runs and from its own tables."""

from collections.abc import Iterable, Sequence

from moqocs_cli.paper.comparison import Comparison
from moqocs_cli.paper.published import RIVALS
from moqocs_cli.paper.variable_names import SLACK_P
from moqocs_cli.report.indicator_tables import SIGNIFICANT, pairwise_tests
from moqocs_cli.report.table import Table

_EQUAL_TIMES = 0.2  # relative; the paper's own differ by up to 3%
_EQUAL_COVERAGE = 0.1
_ENOUGH_RUNS = 10
Row = tuple[str, str, str]


def verdict_table(comparisons: Sequence[Comparison]) -> Table:
    rows = [
        *(_replay([one for one in comparisons if one.case.system == system]) for system in ("ieee30", "ieee57")),
        _reached(comparisons),
        *(judge(comparisons, rival) for judge in (_better, _coverage, _equal_times) for rival in RIVALS),
    ]
    runs = comparisons[0].runs("moqocs")
    notes = [
        f"{runs} runs; figures in the order {', '.join(one.case.short_name for one in comparisons)}. Partly: in some "
        f"cases. Reached: half our fronts dominate it. Better: hypervolume against the shipped reference, Holm p < "
        f"{SIGNIFICANT}. Coverage within {_EQUAL_COVERAGE}; times within {_EQUAL_TIMES:.0%}.",
    ]
    if runs < _ENOUGH_RUNS:
        notes.append(f"With only {runs} runs these verdicts are weak; the paper has 30.")
    return Table("verdicts", "Does the paper reproduce?", ["claim", "verdict", "evidence"], rows, notes)


def _verdict(holds: Iterable[bool]) -> str:
    holds = list(holds)
    return "yes" if all(holds) else "partly" if any(holds) else "no"


def _joined(values: Iterable[float], spec: str) -> str:
    return ", ".join(format(value, spec) for value in values)


def _replay(comparisons: Sequence[Comparison]) -> Row:
    audits = [audit for one in comparisons for audit in one.audits]
    evidence = f"{sum(audit.passes for audit in audits)} of {len(audits)} solutions do"
    if doubled := [audit for one in comparisons for audit in one.audits_with_doubled_compensators]:
        slack = {"P1", SLACK_P}
        evidence += f"; objectives of {sum(set(audit.wrong_claims) <= slack for audit in doubled)} with Qc doubled"
        evidence += f"; P1 wrong in {sum(bool(slack & set(audit.wrong_claims)) for audit in doubled)}"
    tables = ", ".join(one.case.table for one in comparisons)
    return f"Tables {tables} replay", _verdict(audit.passes for audit in audits), evidence


def _reached(comparisons: Sequence[Comparison]) -> Row:
    counts = [one.fronts_dominating("moqocs", "moqocs") for one in comparisons]
    holds = (2 * count >= one.runs("moqocs") for count, one in zip(counts, comparisons, strict=True))
    return "Compromises are reached", _verdict(holds), f"{_joined(counts, 'd')} of our MOQOCS fronts dominate them"


def _better(comparisons: Sequence[Comparison], rival: str) -> Row:
    winners = [
        test[-1] for one in comparisons for test in pairwise_tests(one.experiment) if {*test[:2]} == {"moqocs", rival}
    ]
    evidence = ", ".join({"moqocs": "better", rival: "worse", "": "tie"}[winner] for winner in winners)
    return (
        f"MOQOCS beats {rival.upper()}",
        _verdict(winner == "moqocs" for winner in winners),
        evidence + _budget(comparisons, rival),
    )


def _coverage(comparisons: Sequence[Comparison], rival: str) -> Row:
    over, under = ([one.coverage(*pair) for one in comparisons] for pair in (("moqocs", rival), (rival, "moqocs")))
    holds = (
        ours >= paper - _EQUAL_COVERAGE and back <= paper_back + _EQUAL_COVERAGE
        for (ours, paper), (back, paper_back) in zip(over, under, strict=True)
    )
    printed = [100 * paper for _, paper in over]
    evidence = f"covers {_joined((ours for ours, _ in over), '.0%')}; paper {min(printed):.0f}-{max(printed):.0f}%"
    return f"Table XII, over {rival.upper()}", _verdict(holds), evidence


def _equal_times(comparisons: Sequence[Comparison], rival: str) -> Row:
    ratios = [one.mean("moqocs", "cpu_seconds") / one.mean(rival, "cpu_seconds") for one in comparisons]
    holds = (abs(ratio - 1) <= _EQUAL_TIMES for ratio in ratios)
    return (
        f"CPU time equals {rival.upper()}'s",
        _verdict(holds),
        f"{_joined(ratios, '.2f')} times{_budget(comparisons, rival)}",
    )


def _budget(comparisons: Sequence[Comparison], rival: str) -> str:
    ratio = comparisons[0].mean("moqocs", "evaluations") / comparisons[0].mean(rival, "evaluations")
    return f", on {ratio:.1f}x the evaluations" if ratio > 1.05 else ""

"""What a run found, in words: each study's verdict, and the failures."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from fa_opt.numerics.intervals import estimate
from fa_opt.reports import words
from fa_opt.studies.analysis.comparison import BETTER, TIE, WORSE, Comparison, trials_needed
from fa_opt.studies.analysis.results import Results
from fa_opt.studies.plan import Plan
from fa_opt.studies.trial import Outcome


def verdict(results: Results, plan: Plan) -> list[str]:
    """A headline, then the leading solver against each other one, then what qualifies that."""
    pairs = results.comparisons(plan)
    records: dict[str, dict[str, list[Comparison]]] = {solver: {} for solver in plan.labels}
    for pair in *map(Comparison.reversed, pairs), *pairs:
        records[pair.solver].setdefault(pair.other, []).append(pair)
    leader = min(
        records, key=lambda solver: _rank([p for own in records[solver].values() for p in own])
    )
    lines = [
        _headline(leader, records[leader]),
        *(f"{leader} against {other}: {_record(own)}" for other, own in records[leader].items()),
    ]

    samples = {s: [results.sample(plan, point, s) for point in plan.points] for s in plan.labels}
    for solver, own in samples.items():
        if failed := sum(sample.failures for sample in own):
            finished = sum(sample.finished for sample in own)
            lines.append(
                f"{solver} failed {failed:,} of {finished:,} trials, each scored as silence."
            )
    fewest = min(sample.finished for own in samples.values() for sample in own)
    if pairs and fewest < (needed := trials_needed(len(pairs))):
        lines.append(f"A verdict needs at least {needed} trials a point, and there are {fewest}.")
    return lines


def _mean_db(pairs: list[Comparison]) -> float:
    return estimate(np.array([pair.difference_db.mean for pair in pairs])).mean


def _rank(pairs: list[Comparison]) -> tuple[int, float]:
    verdicts = Counter(pair.verdict for pair in pairs)
    return verdicts[WORSE] - verdicts[BETTER], np.nan_to_num(_mean_db(pairs), nan=np.inf)


def _headline(leader: str, record: dict[str, list[Comparison]]) -> str:
    verdicts = [{pair.verdict for pair in pairs} for pairs in record.values()]
    everything = set[str]().union(*verdicts)
    if not record:
        return f"{leader} is the only solver, so there is nothing to compare."
    if everything == {BETTER}:
        return f"{leader} is better than every other solver, throughout."
    if WORSE in everything:
        return f"No solver is best throughout; {leader} has the best record."
    if BETTER in everything:
        return f"{leader} has the best record, but is not shown better in every comparison."
    return "No solver is shown better than another."


def _record(pairs: list[Comparison]) -> str:
    phrases = {BETTER: "better", WORSE: "worse", TIE: "tied"}
    counts = Counter(phrases.get(pair.verdict, "undecided") for pair in pairs)
    where = ", ".join(f"{phrase} at {count}" for phrase, count in counts.most_common())
    summary = f"{where} of {len(pairs)} points" if len(pairs) > 1 else next(iter(counts))
    mean = _mean_db(pairs)
    return (
        f"{summary}."
        if np.isnan(mean)
        else f"{summary}; {words.number(mean, '+z.2f')} dB on average."
    )


class Failure(NamedTuple):
    """Trials of one solver that failed with the same message, and the first of them."""

    solver: str
    trials: int
    where: str
    first: Outcome


def failures(results: Results) -> list[Failure]:
    """Each solver's most common kind first, so that one solver's many kinds hide no other."""
    counts: Counter[tuple[str, str]] = Counter()
    firsts: dict[tuple[str, str], tuple[str, Outcome]] = {}
    for plan, point, solver, sample in results.samples():
        for trial in np.flatnonzero(sample.failed):
            outcome = sample.outcomes[trial]
            counts[solver, outcome.error] += 1
            if (solver, outcome.error) not in firsts:
                place = ", ".join(
                    filter(None, (plan.name, words.describe(point.swept), f"trial {trial}"))
                )
                firsts[solver, outcome.error] = place, outcome
    places: Counter[str] = Counter()
    ranked = []
    for (solver, error), count in counts.most_common():
        places[solver] += 1
        ranked.append((places[solver], Failure(solver, count, *firsts[solver, error])))
    return [failure for _, failure in sorted(ranked, key=lambda pair: pair[0])]

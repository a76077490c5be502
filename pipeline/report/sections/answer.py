"""The answer: a verdict for each variant in each situation, and the case that governs."""

from collections.abc import Iterator
from dataclasses import dataclass

from pipeline.report.cases import NO_RESULT, Case, Results, Verdict, bridage_verdict, is_unbounded, leaks
from pipeline.report.document import Block, Cell, Table, Text, Widget, columns
from pipeline.report.findings import caveat, finding
from pipeline.report.sections.warnings import notices
from pipeline.report.wording import counted, listed, quantity


@dataclass(frozen=True)
class Tile:
    verdict: Verdict
    lines: list[tuple[str, str]]
    """Each finding, with its margin."""
    governs: bool


def answer(results: Results) -> Iterator[Block]:
    grid = {
        variant: {case.situation: _tile(case, case is results.governing) for case in results.of(variant)}
        for variant in results.variants
    }
    if lacking := caveat(results.variants):
        yield Text(lacking, "alert")
    yield Widget("grid", {"situations": results.situations, "variants": grid})
    if case := results.governing:
        where = f"situation “{case.situation}”"
        where = f"variant “{case.variant}” in {where}" if len(results.variants) > 1 else where
        yield Text(f"The governing case is {where}: {finding(case)}.", "lead")
    yield Text(_tally(results))
    if count := len(notices(results)):
        yield Widget("notice", counted(count, "warning"))
    if lost := [case.name for case in results.cases if case.verdict == NO_RESULT]:
        some = listed(lost) if len(lost) < 5 else counted(len(lost), "case")
        yield Text(f"There is no result for {some}, which may be worse than any shown. See Warnings.", "alert")
    if scanned := _nonconforming(results):
        yield Text(f"Scanned and out of tolerance: {listed(scanned)}. See Scanned parts.", "alert")
    titles = columns(
        "Variant | Situation | Verdict | Model | Bridage | Bridage margin, mm | Tightest requirement | "
        "Its margin, * | Unit"
    )
    yield Table("verdicts", "Verdicts", titles, [_row(case) for case in results.cases], fold_above=0)


def _nonconforming(results: Results) -> list[str]:
    scans = (item for variant in results.variants.values() for item in variant.get("scans", {}).items())
    return list(dict.fromkeys(f"“{part}”" for part, scan in scans if scan.get("conforms") is False))


def _row(case: Case) -> list[Cell]:
    entry, result = case.entry, case.requirement(case.tightest or "")
    bridage: list[Cell] = [entry.get("model"), bridage_verdict(entry), entry.get("margin")]
    return [
        case.variant,
        case.situation,
        case.verdict,
        *bridage,
        case.tightest,
        result.get("margin"),
        result.get("unit"),
    ]


def _tile(case: Case, governs: bool) -> Tile:
    entry, lines = case.entry, []
    if case.tightest is not None:
        result = case.requirement(case.tightest)
        margin = result.get("margin")
        if is_unbounded(result):
            lines.append((case.tightest, "unbounded"))
        elif leaks(result) and (margin is None or margin >= 0):
            lines.append((case.tightest, "leaks too much"))
        else:
            lines.append((case.tightest, "no limit" if margin is None else quantity(margin, result["unit"], True)))
    if "bridage" in entry:
        margin = entry.get("margin")
        unlimited = "" if entry["bridage"] == "free" else "unbounded"
        word = bridage_verdict(entry).word.partition(",")[0]
        lines.append(
            ("joints free" if word == "free" else word, unlimited if margin is None else quantity(margin, "mm", True))
        )
    return Tile(case.verdict, lines, governs)


def _tally(results: Results) -> str:
    passing = [name for name in results.variants if all(case.verdict.grade == "pass" for case in results.of(name))]
    count = sum(case.verdict.grade == "pass" for case in results.cases)
    if count == len(results.cases):
        return "Every case passes, as far as the study goes." if caveat(results.variants) else "Every case passes."
    tally = f"{count} of {counted(len(results.cases), 'case')} pass."
    if len(results.variants) == 1:
        return tally
    names = listed(f"“{name}”" for name in passing) if passing else "No variant"
    return f"{tally} {names} pass{'es' * (len(passing) < 2)} in every situation."

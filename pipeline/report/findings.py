"""Why a case has its verdict, as a clause of a sentence."""

from collections.abc import Mapping

from pipeline.report.cases import Case, Entry, bridage_verdict, is_unbounded, leaks, requirement_verdict
from pipeline.report.wording import listed, quantity

_LACKS = {
    "tolerances": "no part has a geometric tolerance",
    "joints": "there is no joint",
    "requirements": "there is no requirement",
}


def caveat(variants: Mapping[str, Entry]) -> str:
    """What the study leaves out, lest a pass be taken for more than it is. Empty if it leaves out nothing."""
    clauses = []
    for key, words in _LACKS.items():
        if names := [name for name, variant in variants.items() if key in variant.get("lacks", ())]:
            clauses.append(words if len(names) == len(variants) else f"{words} in {listed(names, 3)}")
    return f"Not a full check: {listed(clauses)}." if clauses else ""


def finding(case: Case) -> str:
    """What decides a case, and what else is wrong with it."""
    bridage = bridage_finding(case.entry)
    if case.tightest is None:
        return bridage
    own = _requirement_finding(case.tightest, case.requirement(case.tightest))
    if not case.governed_by_requirement:
        return bridage if requirement_verdict(case.requirement(case.tightest)).grade == "pass" else f"{bridage}; {own}"
    return own if bridage_verdict(case.entry).grade == "pass" else f"{own}; also, {bridage}"


def bridage_finding(entry: Entry) -> str:
    margin, names = entry.get("margin"), entry.get("clamped_joints", [])
    joints = f"joint{'s' * (len(names) > 1)} {listed((f'“{name}”' for name in names), 5)}" if names else "the joints"
    if entry["bridage"] == "free":
        spare = "" if margin is None else f", with at least {quantity(margin, 'mm')} to spare"
        return f"all parts go together unforced{spare}{_doubt(entry, 'error_margin', 'mm')}"
    if not entry.get("proved", True):
        return f"it could not be proved that {joints} will not clamp"
    if margin is None:
        return f"{joints} may clamp, since {entry.get('reason', 'nothing limits the conflict')}"
    overlap = f"by up to {quantity(-margin, 'mm')}" if margin < 0 else "under load"
    parts = "every set of parts clamps" if entry["bridage"] == "clamped" else "some sets of parts clamp"
    return f"{parts} in {joints}, {overlap}{_doubt(entry, 'error_margin', 'mm')}"


def _requirement_finding(name: str, result: Entry) -> str:
    subject, unit, limits = f"{result['type']} “{name}”", result["unit"], result.get("limits", {})
    margin = result.get("margin")
    if is_unbounded(result):
        return f"{subject} is {result.get('message', 'unbounded')}"
    if leaks(result) and (margin is None or margin >= 0):
        area, limit = quantity(result["leakage"]["max"], "mm²"), quantity(limits["max_leakage"], "mm²")
        return f"the leakage section of {subject} reaches {area}, over its limit of {limit}"
    if margin is None:
        return f"{subject} lies between {quantity(result['min'], unit)} and {quantity(result['max'], unit)}"
    slacks = {end: sign * (result[end] - limits[end]) for end, sign in (("min", 1), ("max", -1)) if end in limits}
    end = min(slacks, key=slacks.__getitem__)
    side = "inside" if requirement_verdict(result).grade != "fail" else "below" if end == "min" else "above"
    return (
        f"{subject} can {'fall' if end == 'min' else 'rise'} to {quantity(result[end], unit)}, which is "
        f"{quantity(abs(margin), unit, True).lstrip('+')} {side} its limit of {quantity(limits[end], unit)}"
        + _doubt(result, "error", unit)
    )


def _doubt(entry: Entry, key: str, unit: str) -> str:
    if not entry.get("within_error"):
        return ""
    size = f" of {quantity(entry[key], unit)}" if entry.get(key) is not None else ""
    return f" (less than the mesh's estimated error{size})"

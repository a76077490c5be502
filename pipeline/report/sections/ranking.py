"""The variants against each other, by the risk of touching and by leakage."""

import math
from collections.abc import Iterator
from itertools import groupby

from markupsafe import Markup

from pipeline.report.cases import Entry, Results, Verdict, mesh_error
from pipeline.report.document import Block, Cell, Figure, Gallery, Table, Text, columns
from pipeline.report.drawing import svg
from pipeline.report.drawing.plane import Plane
from pipeline.report.drawing.rows import Rows
from pipeline.report.drawing.svg import BLUE, GREY, Pen, box, diamond, element, line, text
from pipeline.report.wording import listed

_FRONT = Pen(BLUE, "4 3", width=1.2)


def ranking(results: Results) -> Iterator[Block]:
    rankings = results.entry.get("ranking", {})
    for name, own in rankings.items():
        yield Text(_summary(results, name, own))
        if _differ(own):
            yield _pareto(name, own)
        if len(own["weights"]) > 1:
            yield _weights(own)
    rows = [
        _row(results, name, variant, rankings.get(name, {}))
        for name in results.requirements
        for variant, entry in results.variants.items()
        if name in entry.get("requirements", {}) or name in rankings
    ]
    titles = columns(
        "Requirement | Variant | All cases | Touch rank | Least clearance, mm | Least in | Leakage rank | "
        "Greatest leakage, mm² | Greatest in | Unbeaten | Cold clearance needed, mm | Error, mm"
    )
    note = "The cold clearance needed is the nominal radial gap that would just avoid a rub in every situation."
    note += " Variants closer than the calculation's error share a rank, marked =." * bool(rankings)
    yield Table("ranking", "Each variant over all its situations", titles, rows, note, fold_above=100)


def _worst(results: Results, variant: str) -> Verdict:
    return max((case.verdict for case in results.of(variant)), key=lambda verdict: verdict.gravity)


def _names(variants: list[str]) -> str:
    return listed(f"“{variant}”" for variant in variants)


def _differ(own: Entry) -> bool:
    return len(own["touch"]) > 1 or len(own["leakage"]) > 1


def _best(tiers: list[list[str]]) -> str:
    return "all tie" if len(tiers) == 1 else _names(tiers[0]) + " (a tie)" * (len(tiers[0]) > 1)


def _summary(results: Results, name: str, own: Entry) -> str:
    summary = f"For clearance “{name}”, the variants tie on both touch and leakage."
    if _differ(own):
        summary = (
            f"For clearance “{name}”, the furthest from touching: {_best(own['touch'])}. The least leakage: "
            f"{_best(own['leakage'])}. Beaten by no other on both: {_names(own['pareto'])}"
            f"{', whatever the weight given to each' * (len(own['weights']) == 1)}."
        )
        if failing := [variant for variant in own["pareto"] if _worst(results, variant).grade != "pass"]:
            summary += f" A rank is not a pass: {_names(failing)} do{'es' * (len(failing) == 1)} not pass throughout."
    if missing := [variant for variant in results.variants if variant not in own["values"]]:
        summary += f" Not ranked, for want of a bounded result in every situation: {_names(missing)}."
    return summary


def _rank(tiers: list[list[str]], variant: str) -> str | None:
    place = 1
    for tier in tiers:
        if variant in tier:
            return f"{place}{'=' * (len(tier) > 1)}"
        place += len(tier)
    return "unranked" if tiers else None


def _row(results: Results, name: str, variant: str, own: Entry) -> list[Cell]:
    whole = results.variants[variant].get("requirements", {}).get(name, {})
    unbeaten = None if variant not in own.get("values", {}) else "yes" if variant in own["pareto"] else "no"
    touch = [_rank(own.get("touch", []), variant), whole.get("min"), whole.get("situation")]
    leakage = [_rank(own.get("leakage", []), variant), whole.get("leakage"), whole.get("leakage_situation")]
    guide = any(case.requirement(name).get("joint") for case in results.of(variant))
    rest = [unbeaten, None if guide else whole.get("cold_clearance"), mesh_error(whole)]
    return [name, variant, _worst(results, variant), *touch, *leakage, *rest]


def _marker(x: float, y: float, unbeaten: bool) -> str:
    return diamond(x, y, BLUE, 7) if unbeaten else element("circle", cx=x, cy=y, r=4.5, fill="white", stroke=svg.INK)


def _pareto(name: str, own: Entry) -> Gallery:
    points = {variant: (value["min"], value["leakage"]) for variant, value in own["values"].items()}
    errors = {v: (value.get("error") or 0.0, value.get("leakage_error") or 0.0) for v, value in own["values"].items()}
    # An error bar may run off the figure, rather than squeeze all the variants into a line.
    spans = [max(own) - min(own) or math.inf for own in zip(*points.values(), strict=True)]
    xs, ys = (
        [points[v][i] + side * min(errors[v][i], spans[i] / 4) for v in points for side in (-1, 1)] for i in (0, 1)
    )
    plane = Plane(xs, ys, (svg.WIDTH, 330), (0.14, 0.12))
    plane.marks.append(_FRONT.draw(plane.path(sorted(points[variant] for variant in own["pareto"]), closed=False)))
    labels: list[tuple[float, float]] = []
    for variant, (least, leakage) in sorted(points.items(), key=lambda item: item[1][1]):
        x, y, (across, up) = plane.x(least), plane.y(leakage), errors[variant]
        plane.marks.append(line(plane.x(least - across), y, plane.x(least + across), y, GREY))
        plane.marks.append(line(x, plane.y(leakage - up), x, plane.y(leakage + up), GREY))
        plane.marks.append(_marker(x, y, variant in own["pareto"]))
        height = min([y - 10, *(taken - 14 for other, taken in labels if abs(other - x) < 110 and taken < y + 4)])
        labels.append((x, height))
        plane.marks.append(text(x + 9, height, variant, style="halo", length=24))
    figure = plane.picture(f"Touch against leakage of “{name}”", "Least clearance, mm", "Greatest leakage section, mm²")
    entries = [("beaten by no other on both", _marker(0, 0, True)), ("beaten", _marker(0, 0, False))]
    entries.append(("estimated error", Pen(GREY, width=1).sample()))
    return Gallery([figure], svg.legend(entries), "Better is to the right and down.")


def _weights(own: Entry) -> Figure:
    variants = list(dict.fromkeys(variant for span in own["weights"] for variant in span["variants"]))
    rows = Rows([("", variant) for variant in variants], [0, 100], pad=0.002)
    for variant, y in zip(variants, rows.y, strict=True):
        for best, group in groupby(own["weights"], lambda span: variant in span["variants"]):  # noqa: B023
            spans = list(group)
            low, high = 100 * spans[0]["from"], 100 * spans[-1]["to"]
            if best:
                tip = f"{low:.0f} to {high:.0f} %"
                rows.marks.append(box(rows.x(low) - 0.5, y - 8, rows.x(high) + 0.5, y + 8, svg.SKY, tip))
                rows.marks.append(text(rows.x((low + high) / 2), y, tip if high - low > 11 else "", "middle"))
    figure: Markup = rows.picture("Weight given to touch, % (the rest goes to leakage)")
    caption = "The best variant for each weight, with each criterion scaled to its range. Bars that overlap are a tie."
    return Figure(figure, caption)

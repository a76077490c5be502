"""Bridage: the graph of joints, and the verdict on each loop and each joint."""

from collections.abc import Iterator

from pipeline.report.cases import Case, Results, bridage_verdict, mesh_error
from pipeline.report.document import Block, Cell, Gallery, Table, Text, choice, columns
from pipeline.report.drawing import svg
from pipeline.report.drawing.graph import layout
from pipeline.report.drawing.svg import LETTER, Pen, box, outline, text
from pipeline.report.findings import bridage_finding

_DASHES = {"fixed": "none", "sliding": "9 3", "floating": "2 3"}
_CONFLICT = Pen("#f0a878", width=9)
_NAME = 20
_MOST_NODES = 150
"""More parts and joints than this cannot be read on one page."""


def joints(results: Results) -> Iterator[Block]:
    if not any(case.entry.get("joints") for case in results.cases):
        return
    yield Text(
        "Bridage is the clamping of parts that no longer go together unforced. It is judged on the free shapes of the "
        "parts, for each joint alone, for each loop of joints, and for all loops together."
    )
    conflicts = [case for case in results.cases if case.entry.get("clamped_joints")]
    gravest = min(conflicts, key=lambda case: case.entry.get("margin") or 0.0, default=results.opening)
    yield from choice("Case", {case.name: list(_graph(case)) for case in results.cases}, gravest.name)
    wholes: list[list[Cell]] = []
    singles: list[list[Cell]] = []
    for case in results.cases:
        entry, names = case.entry, [case.variant, case.situation]
        carrying = ", ".join(entry.get("clamped_joints") or entry.get("carried_by", ()))
        margins = [entry.get("margin"), entry.get("best_margin"), mesh_error(entry, "error_margin")]
        wholes.append([*names, bridage_verdict(entry), *margins, carrying or None, entry.get("reason")])
        own = [(f"loop {', '.join(loop['joints'])}", loop) for loop in entry.get("cycles", ())]
        own += [(f"joint {name} ({joint['contact']}, {joint['type']})", joint) for name, joint in case.each("joints")]
        singles += [
            [*names, title, bridage_verdict(each), each.get("margin"), each.get("reason")] for title, each in own
        ]
    titles = columns(
        "Variant | Situation | Bridage | Worst parts' margin, mm | Best parts' margin, mm | Mesh error, mm | "
        "Carried by | Grounds"
    )
    note = "A negative margin is an overlap. A free assembly has no margin where none of its joints can conflict."
    yield Table("bridage", "All loops together", titles, wholes, note)
    headings = columns("Variant | Situation | Judged alone | Bridage | Margin, mm | Grounds")
    yield Table("joints", "Each loop and each joint alone", headings, singles, fold_above=12)


def _graph(case: Case) -> Iterator[Gallery]:
    """Joints are nodes as parts are, so that two joints between the same parts lie apart."""
    ends = {
        name: [surface.partition(".")[0] for surface in joint["between"]]
        for name, joint in case.each("joints")
        if "between" in joint
    }
    parts = list(dict.fromkeys([*case.entry.get("parts", ()), *(part for own in ends.values() for part in own)]))
    if not ends or len(parts) + len(ends) > _MOST_NODES:
        return
    edges = [(len(parts) + i, parts.index(part)) for i, own in enumerate(ends.values()) for part in own]
    places = layout(len(parts) + len(ends), edges, len(parts))
    clamped, word = case.entry.get("clamped_joints", ()), bridage_verdict(case.entry).word
    links, labels = [], []
    for (name, own), (x, y) in zip(ends.items(), places[len(parts) :], strict=True):
        joint, marked = case.entry["joints"][name], name in clamped
        path = outline([places[parts.index(own[0])], (x, y), places[parts.index(own[1])]], closed=False)
        links += [_CONFLICT.draw(path)] * marked
        links.append(Pen(svg.INK, _DASHES[joint["contact"]]).draw(path, " – ".join(joint["between"])))
        half = 0.5 * LETTER * max(min(len(name) + 2 * marked, _NAME), 0.8 * len(joint["type"])) + 3
        labels.append(box(x - half, y - 14, x + half, y + 14, "white", rx=10))
        labels.append(text(x, y - 6, "✕ " * marked + name, "middle", "fail" * marked, _NAME))
        labels.append(text(x, y + 6, joint["type"], "middle", "small faint"))
    for name, (x, y) in zip(parts, places, strict=False):
        half = 0.55 * LETTER * min(len(name), _NAME) + 10
        labels.append(box(x - half, y - 13, x + half, y + 13, "#eef3f8", stroke=svg.INK, rx=4))
        labels.append(text(x, y, name, "middle", "strong", _NAME))
    entries = [(contact, Pen(svg.INK, dashes).sample()) for contact, dashes in _DASHES.items()]
    entries += [(f"✕ carries the conflict ({word})", _CONFLICT.sample())] * bool(clamped)
    figure = svg.picture(
        svg.WIDTH, max(y for _, y in places) + 22, f"Graph of the joints in {case.name}", links + labels
    )
    yield Gallery([figure], svg.legend(entries), f"{case.name}: {bridage_finding(case.entry)}.")

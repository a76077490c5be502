"""What `thermotol check` prints of redundancies, guides and functional tables."""

from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

from pipeline.cli.terminal import some

_HEADS = ("surface", "type", "joints", "drives", "specifications")
MOST_TOLD = 6
"""Of redundancies, and of the names in a list."""


def _state(part: dict[str, Any]) -> str:
    if part["controlled"]:
        return f"{'; '.join(part['proposed'])}: controlled by {', '.join(part['by'])}"
    rest = len(part["proposed"]) - len(part["missing"])
    return f"{'; '.join(part['missing'])}: NOT CONTROLLED" + " (the rest of it is)" * bool(rest)


def _missing_lines(entries: list[dict[str, Any]], most: int | None) -> Iterator[str]:
    owners: dict[str, dict[str, None]] = {}
    for name, part in sorted((item for entry in entries for item in entry["parts"].items()), key=lambda item: item[0]):
        for text in part["missing"]:
            owners.setdefault(text, {})[name] = None
    yield from ["  missing from the drawings:"] * bool(owners)
    yield from (f"    {some(list(names), most)}: {text}" for text, names in owners.items())


def _redundancy_lines(entries: list[dict[str, Any]], most: int | None) -> Iterator[str]:
    """The joints of a pattern are told once. Past `most`, only what the drawings lack is told."""
    alike: dict[str, list[dict[str, Any]]] = {}
    for entry in entries:
        states = [(name, part["by"], part["surfaces"][:-1]) for name, part in entry["parts"].items()]
        alike.setdefault(repr((entry["against"], entry["about"], entry["along"], states)), []).append(entry)
    groups = list(alike.values())
    for first, *others in groups[:most]:
        yield f"    {first['text'].replace(', '.join(first['against']), some(first['against'], most))}"
        yield from (f"      {name}: {_state(part)}" for name, part in first["parts"].items())
        for word, lift in zip(("to lift it,", "or"), first["lifts"], strict=False):
            yield f"      {word} {lift['text']}"
        if others:
            yield f"      likewise {some([entry['joint'] for entry in others], most)}"
    if most and groups[most:]:
        yield f"    and {sum(map(len, groups[most:]))} more, which --all lists"
        yield from _missing_lines(entries, most)


def design_lines(design: dict[str, Any], most: int | None = MOST_TOLD) -> Iterator[str]:
    if design["redundancies"]:
        yield "  redundant constraints:"
        yield from _redundancy_lines(design["redundancies"], most)
    alike: dict[str, list[str]] = {}
    for name, guide in design["guides"].items():
        alike.setdefault(guide["text"], []).append(name)
    if alike:
        yield "  guides:"
        yield from (
            f"    {some(names, most and 2)}: {text}" for text, names in list(alike.items())[: most and 2 * most]
        )
    if most and len(alike) > 2 * most:
        yield "    and more, which --all lists"


def table_lines(part: str, table: dict[str, dict[str, Any]]) -> Iterator[str]:
    rows = [_HEADS]
    for name, row in table.items():
        notes = [f"datum of {', '.join(row['datum_of'])}"] if row["datum_of"] else []
        notes = [*row["specifications"], *notes, *(f"MISSING: {text}" for text in row["proposed"])]
        kind = f"{row['type']} {row.get('size', '')}".strip()
        cells = ([name], [kind], row["joints"], row["requirements"], notes)
        rows += zip_longest(*(cell or ["-"] for cell in cells), fillvalue="")
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    yield f"  functional table of {part}:"
    for cells_of_row in rows:
        yield "    " + "  ".join(map(str.ljust, cells_of_row, widths)).rstrip()

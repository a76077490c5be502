"""Read the solid elements of Nastran bulk data, in small, large or free fields."""

import re
from collections.abc import Iterator
from pathlib import Path

from fem.errors import InputError
from fem.geometry.files.decks import Deck, gather, lines
from fem.geometry.files.elements import Elements

SOLIDS = {"CTETRA": (4, 10), "CPYRAM": (5, 13), "CPYRA": (5, 13), "CPENTA": (6, 15), "CHEXA": (8, 20)}
"""The numbers of nodes that each may have."""


def read_nastran(path: Path) -> Elements:
    deck, generating, again = Deck(), False, False
    for line, name, fields in _cards(path):
        if name.startswith("INCLUDE") or (name in ("GRID", "GRDSET") and fields[1].strip("0")):
            raise InputError(
                f"line {line}: nodes come from another file or are in a local coordinate system. "
                "Export one deck that lists them all, in the basic system."
            )
        if name.startswith("=") and generating:
            raise InputError(f"line {line}: this card repeats the one above it. Export a deck that lists them all.")
        generating = name == "GRID" or name in SOLIDS
        try:
            if name == "GRID":
                place = [_real(fields[column]) for column in (2, 3, 4)]
                again = deck.nodes.setdefault(int(fields[0]), place) != place
            elif name in SOLIDS:
                corners, most = SOLIDS[name]
                nodes = [int(word or 0) for word in fields[2 : 2 + most]]
                whole = len(nodes) == most and all(nodes)  # Nastran lets any middle node be left out.
                nodes = [nodes[index] for index in range(most if whole else corners)]
                again = deck.elements.setdefault(int(fields[0]), nodes) != nodes
                deck.sets[f"property_{int(fields[1] or fields[0])}"].append(int(fields[0]))
        except (ValueError, IndexError):
            raise InputError(f"line {line}: this {name} card is incomplete or garbled. Export it again.") from None
        if again:
            raise InputError(f"line {line}: {name} {fields[0]} is defined twice. Export each part, or renumber them.")
    return gather({"": deck})


def _cards(path: Path) -> Iterator[tuple[int, str, list[str]]]:
    """Each card with its line number and its fields, continuations joined."""
    start, name, fields = 0, "", list[str]()
    for number, text in enumerate([*lines(path), "ENDDATA"], 1):
        line = text.partition("$")[0].expandtabs(8).rstrip().upper()
        if not line:
            continue
        head = (line.partition(",")[0] if "," in line else line[:8]).strip()
        count = 4 if "*" in head else 8
        if "," in line:
            words = [word for word in line.split(",")[1:] if not re.match(r"\s*(\*|\+$|\+[A-Z])", word)]
            words = words[:count] if len(words) == count + 1 and words[-1].strip().startswith("+") else words
        else:
            words = [line[column : column + 64 // count] for column in range(8, 72, 64 // count)]
        if head and head[0] not in "+*":
            yield start, name, fields
            if head == "ENDDATA":
                return
            start, name, fields = number, head.rstrip("* "), []
        fields += [word.strip() for word in words] + [""] * (count - len(words))


def _real(word: str) -> float:
    """Nastran may leave out the E of an exponent: 1.5-3."""
    return float(re.sub(r"(?<=[\d.])([+-])", r"E\1", word.replace("D", "E")) or 0)

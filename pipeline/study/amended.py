"""A study with one more variant, written beside the original, which is never touched."""

import itertools
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pipeline.errors import Place, StudyError
from pipeline.study.document import parse
from pipeline.study.model import Study
from pipeline.study.surfaces import without_class

_BARE = re.compile(r"(?!(~|null|Null|NULL)$)(-?[\w.][\w.+-]*)")


def _overlaid(under: Any, over: Any) -> Any:
    if not (isinstance(under, dict) and isinstance(over, dict)):
        return over
    return under | {key: _overlaid(under.get(key), value) for key, value in over.items()}


def _flow(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_flow(key)}: {_flow(own)}" for key, own in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if isinstance(value, float):
        return f"{value:z.10f}".rstrip("0").removesuffix(".")
    if not isinstance(value, str) or _BARE.fullmatch(value):
        return "null" if value is None else str(value)
    return '"' + "".join(c if c.isprintable() and c not in '"\\' else f"\\U{ord(c):08x}" for c in value) + '"'


def _block(values: Mapping[str, Any], indent: str) -> str:
    """Maps of maps take a line for each key; the rest stays on one line."""
    lines = []
    for key, value in values.items():
        nested = isinstance(value, dict) and any(isinstance(own, dict) for own in value.values())
        lines.append(
            f"{indent}{_flow(key)}:" + (f"\n{_block(value, indent + '  ')}" if nested else f" {_flow(value)}\n")
        )
    return "".join(lines)


def with_variant(study: Study, name: str, start: str, overrides: dict[str, Any]) -> str:
    """The study's text, with a variant that is the variant `start` with `overrides` merged in.

    The lines are added to the text as it stands. Only where that cannot be done is the whole written afresh.
    """
    root = parse(study.text, str(study.path))
    document, written = root.plain(), root.children().get("variants")
    variants = document.get("variants") or {}
    drawn = _overlaid(document, variants.get(start) or {})["parts"]
    for part, own in overrides.get("parts", {}).items():
        for label, surface in own.get("surfaces", {}).items():
            surface |= without_class(drawn[part]["surfaces"][label]) if "size" in surface else {}
    added = {name: _overlaid(variants.get(start) or {}, overrides)}
    wanted = _block(document | {"variants": variants | added}, "")
    lines = (study.text.rstrip("\n") + "\n").split("\n")
    if written is None:
        text = "\n".join(lines) + _block({"variants": added}, "")
    else:
        first = next((lines[node.line - 1] for node in written.children().values()), "  ")
        later = (node.line - 1 for node in root.children().values() if node.line > written.line)
        at = min(later, default=len(lines) - 1)
        while lines[at - 1][:1] in ("", "#"):
            at -= 1
        block = _block(added, first[: len(first) - len(first.lstrip())])
        text = "\n".join([*lines[:at], block.removesuffix("\n"), *lines[at:]])
    try:
        return text if parse(text, "").plain() == parse(wanted, "").plain() else wanted
    except StudyError:
        return wanted


def write_beside(study: Path, suffix: str, text: str) -> Path:
    """Under the first name that is free, or that already holds this very text."""
    for number in itertools.count(1):
        path = study.with_name(f"{study.stem}.{suffix}{f'-{number}' * (number > 1)}.yaml")
        try:
            with path.open("x", encoding="utf-8") as file:
                file.write(text)
        except FileExistsError:
            if not path.is_file() or path.read_bytes() != text.encode():
                continue
        except OSError as error:
            message = f"cannot write there ({error.strerror}); copy the study and its files to a folder of your own"
            raise StudyError(Place(str(study.parent)), message) from None
        break
    return path

"""The statistics of each variant, as lines for the terminal."""

from collections.abc import Iterator, Mapping
from typing import Any


def _percent(rate: Mapping[str, float]) -> str:
    if not rate["count"]:
        return f"none (under {100 * rate['high']:.2g} %)"
    return "{:.3g} % ({:.3g} to {:.3g})".format(*(100 * rate[key] for key in ("rate", "low", "high")))


def rate_lines(results: Mapping[str, Any]) -> Iterator[str]:
    for name, variant in results["variants"].items():
        found = variant.get("statistics", {})
        if "life" not in found:
            continue
        yield f"{name}: of {found['samples']:,} assemblies, with 95 % intervals; a clamp counts as a miss"
        outcomes = [*found["situations"].items(), *[("whole life", found["life"])] * (len(found["situations"]) > 1)]
        width = max(len(label) for label, _ in outcomes)
        for label, outcome in outcomes:
            misses = (f"miss {key}: {_percent(own['miss'])}" for key, own in outcome["requirements"].items())
            yield "   ".join([f"  {label:{width}}", f"clamp: {_percent(outcome['clamp'])}", *misses])
            if "message" in outcome and outcome is not found["life"]:
                yield f"  {'':{width}}   {outcome['message']}"
        yield ""

"""`thermotol surfaces`: what a CAD or mesh file offers to a study."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.terminal import say

Unit = Annotated[
    str | None, typer.Option(metavar="U", help="The unit of a mesh or BREP file: mm (the default), cm, m or in.")
]


def surfaces(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A STEP, BREP or mesh file.")], unit: Unit = None
) -> None:
    """List a file's solids, with their planes, cylinders, cones and spheres, as YAML to paste into a study."""
    from pipeline.draft.listing import list_surfaces
    from pipeline.draft.parts import read_parts

    say(list_surfaces(file, read_parts(file, unit)).rstrip())

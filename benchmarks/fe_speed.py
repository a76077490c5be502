"""The free state of a flanged tube beside CalculiX: the same mesh, the same two cores, each as a whole process."""

import argparse
import statistics
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks import calculix
from benchmarks.processes import heading, row, timed
from benchmarks.specimens import RPM, hot_and_spinning, specimen
from fem.rigid import Frame

AGREEMENT = 1e-4
"""mm by which no node may differ."""


def deck(body):
    return [
        *calculix.model(body.mesh.points, body.mesh.cells),
        "*BOUNDARY",
        *(f"{node}, {axis}" for node, axis in calculix.supports(body.mesh.points)),
        "*STEP\n*STATIC",
        *calculix.temperatures(body.temperature),
        f"*DLOAD\nEALL, CENTRIF, {(RPM * np.pi / 30) ** 2:.10e}, 0., 0., 0., 1., 0., 0.",
        "*NODE PRINT, NSET=NALL\nU\n*END STEP",
    ]


def disagreement(mesh, displacement, folder):
    """The greatest distance, rigid motion aside, from the displacement that CalculiX printed in `folder`."""
    difference = (calculix.printed(folder, "displacements")[-1][:, 1:] - displacement).ravel()
    modes = Frame.around(mesh.points).modes(mesh.points)
    return np.linalg.norm((difference - modes @ np.linalg.lstsq(modes, difference)[0]).reshape(-1, 3), axis=1).max()


def main(unknowns, pairs, folder):
    mesh = specimen("flanged tube", unknowns)
    mesh.save(folder / "mesh.npz")
    print(f"Flanged tube, hot and spinning: {mesh.points.size:,} unknowns.\n")
    heading("Pair", "thermotol, s", "GB", "CalculiX, s", "GB", "Ratio")
    ratios = []
    for pair in range(1, pairs + 1):
        ours = timed([sys.executable, Path(__file__).resolve().with_name("solve_free.py")], folder)
        theirs = calculix.run(deck(hot_and_spinning(mesh)), folder)
        ratios.append(theirs.wall / ours.wall)
        row(pair, *(f"{value:.2f}" for value in (ours.wall, ours.gigabytes, theirs.wall, theirs.gigabytes, ratios[-1])))

    displacement = np.load(folder / "free.npz")["displacement"]
    worst = disagreement(mesh, displacement, folder)
    greatest = np.linalg.norm(displacement, axis=1).max()
    print(
        f"\nRigid motion aside, displacements of up to {1e3 * greatest:.0f} µm differ by {1e3 * worst:.4f} µm at most."
    )
    if not worst < AGREEMENT:
        sys.exit("The displacements do not agree.")
    print(f"speed-up over CalculiX: {statistics.median(ratios):.1f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--unknowns", type=int, default=170_000)
    parser.add_argument("--pairs", type=int, default=5)
    with TemporaryDirectory() as temporary:
        main(**vars(parser.parse_args()), folder=Path(temporary))

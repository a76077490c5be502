"""Run a study from Python.

    import thermotol
    results = thermotol.run("study.yaml", out="out")

The work is done in a process of its own, so this is safe in a notebook and beside modules named like our packages.
"""

import ctypes
import gc
import json
import os
import subprocess
import sys
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import Any

__all__ = ["Error", "SolverError", "StudyError", "run"]

_SELF = Path(__file__).resolve()


class Error(Exception):
    """A run that did not finish. `results` holds the situations that did, or is None if there are none."""

    def __init__(self, message: str, results: dict[str, Any] | None = None) -> None:
        super().__init__(message)
        self.results = results


class StudyError(Error):
    """Bad input: exit status 2 of the command."""


class SolverError(Error):
    """Meshing or a solver failed: exit status 3 of the command."""


def run(
    study: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    cores: int | None = None,
    profile: str | os.PathLike[str] | None = None,
) -> dict[str, Any]:
    """Do what `thermotol run` does, printing nothing, and return the content of `results.json`."""
    options = {"out": out, "cores": cores, "profile": profile}
    command = [sys.executable, "-P", str(_SELF), "run", "--json"]
    command += [f"--{name}={_text(value)}" for name, value in options.items() if value is not None]
    pipe = subprocess.PIPE
    with subprocess.Popen([*command, "--", os.fspath(study)], stdout=pipe, stderr=pipe) as process:
        try:
            answer, complaint = process.communicate()
        except BaseException:
            process.terminate()
            raise
    results = json.loads(answer) if answer.endswith(b"}\n") else None
    if process.returncode == 0 and results is not None:
        return results
    message = complaint.decode(errors="replace").strip().removeprefix("error: ")
    kind = StudyError if process.returncode == 2 else SolverError
    raise kind(message or f"the run ended with status {process.returncode}", results)


def _text(value: int | str | os.PathLike[str]) -> str:
    return os.fspath(value) if isinstance(value, os.PathLike) else str(value)


class _OwnPackages:
    """Finds the three packages beside this file, whatever else on `sys.path` bears their common names."""

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [str(_SELF.parent)]) if name in ("fem", "pipeline", "tolerancing") else None


def _prepare_process() -> None:
    """For a process that is ours alone, before anything else is imported."""
    sys.meta_path.insert(0, _OwnPackages)
    if paths := os.environ.get("PYTHONPATH"):  # the same for its children
        os.environ["PYTHONPATH"] = os.pathsep.join(dict.fromkeys([str(_SELF.parent), *paths.split(os.pathsep)]))
    # The cores go to whole jobs. One thread each also keeps sums in one order, so numbers do not depend on --cores.
    for library in ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM"):
        os.environ[f"{library}_THREADS"] = "1"
    # Otherwise glibc gives large arrays back to the system, and each of their successors pays for new pages.
    if sys.platform == "linux" and (tune := getattr(ctypes.CDLL(None), "mallopt", None)):
        trim_threshold, mmap_threshold = -1, -3
        tune(trim_threshold, 128 << 20)
        tune(mmap_threshold, 32 << 20)


def _main() -> None:
    _prepare_process()
    # Imports make many objects and no garbage: collecting among them, and at exit, would take a fifth of a short run.
    gc.set_threshold(100_000)
    from pipeline.cli import main

    try:
        main()
    finally:
        gc.freeze()


if __name__ == "__main__":
    _main()

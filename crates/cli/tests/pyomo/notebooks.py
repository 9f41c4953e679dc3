"""Runs the HDA and flash notebooks of the package idaes-examples, whose cells assert the values to be reached.

usage: python notebooks.py CPRE
"""

import json
import os
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

NOTEBOOKS = [
    "tut/core/flash_unit_test.ipynb",
    "tut/core/hda_flowsheet_test.ipynb",
    "flowsheets/hda_flowsheet_with_costing_test.ipynb",
    "flowsheets/hda_flowsheet_with_distillation_test.ipynb",
]


def program(notebook: Path) -> str:
    """The notebook's code, without what only Jupyter understands."""
    cells = [cell["source"] for cell in json.loads(notebook.read_text())["cells"] if cell["cell_type"] == "code"]
    lines = "\n".join("".join(cell) for cell in cells).splitlines()
    return "display = print\n" + "\n".join(line for line in lines if not line.lstrip().startswith(("%", "!")))


def passes(notebook: Path, solver: Path) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "ipopt").symlink_to(solver)
        environment = os.environ | {
            "PATH": f"{folder}{os.pathsep}{os.environ['PATH']}",
            "PYTHONPATH": str(notebook.parent),
            "MPLBACKEND": "Agg",
        }
        command = [sys.executable, "-c", program(notebook)]
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=False)
    print(f"{notebook.name}: {'passed' if done.returncode == 0 else 'FAILED'}")
    if done.returncode != 0:
        print(done.stdout[-3000:], done.stderr[-3000:])
    return done.returncode == 0


def main() -> None:
    package = find_spec("idaes_examples")
    if len(sys.argv) != 2 or package is None or package.origin is None:
        sys.exit(__doc__)
    root = Path(package.origin).parent / "notebooks/docs"
    results = [passes(root / name, Path(sys.argv[1]).resolve()) for name in NOTEBOOKS]
    sys.exit(not all(results))


if __name__ == "__main__":
    main()

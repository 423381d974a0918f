"""Run the examples inside other tools. Each names the packages that it needs."""

import runpy
import sys
from pathlib import Path

FOLDER = Path(__file__).parents[2] / "examples" / "other_tools"

if __name__ == "__main__":
    for name in sys.argv[1:] or sorted(path.stem for path in FOLDER.glob("*.py")):
        print(f"\n{name}")
        runpy.run_path(str(FOLDER / f"{name}.py"), run_name="__main__")

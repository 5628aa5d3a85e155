"""Run the quick tests on the lowest version of each library that pyproject.toml allows.

Arguments go to pytest.
"""

import os
import re
import subprocess
import sys
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FOLDER = Path(sys.prefix, "minimum")
PIP = ("-m", "pip", "--quiet", "--disable-pip-version-check")


def lowest(requirement: str) -> str:
    pinned, found = re.subn(r"^([\w\[\]-]+)>=", r"\1==", requirement)
    if not found:
        sys.exit(f"pyproject.toml gives no lowest version for {requirement}.")
    return pinned


def main() -> None:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    pins = [lowest(each) for each in (*project["dependencies"], *project["optional-dependencies"]["dask"])]
    venv.create(FOLDER, with_pip=True)
    python = FOLDER / "bin/python"
    subprocess.run([python, *PIP, "install", "--editable", f"{ROOT}[test]", *pins], check=True)
    env = {name: value for name, value in os.environ.items() if name != "HEADHAUL_TEST_POSTGRES_URL"}
    # Two versions of numba would overwrite each other's kernels.
    env |= {"NUMBA_CACHE_DIR": str(FOLDER / "kernels"), "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    arguments = sys.argv[1:] or ["-n", "2", "-m", "not slow"]
    sys.exit(subprocess.run([python, "-m", "pytest", *arguments], cwd=ROOT, env=env).returncode)


if __name__ == "__main__":
    main()

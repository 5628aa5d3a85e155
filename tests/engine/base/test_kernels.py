import os
import shutil
import subprocess
import sys
from pathlib import Path

import engine

KERNEL = """
from engine.base.kernels import kernel
from engine.middle import COLUMN

@kernel
def pick(first, second):
    return (first, second)[COLUMN]
"""
ASK = "from engine.probe import pick; print(pick(700, 400), sum(pick.stats.cache_hits.values()))"


def test_a_kernel_is_compiled_again_when_a_module_two_imports_away_changes(tmp_path):
    package = tmp_path / "engine"
    shutil.copytree(Path(engine.__file__).parent / "base", package / "base")
    (package / "__init__.py").touch()
    (package / "probe.py").write_text(KERNEL)
    (package / "middle.py").write_text("from engine import (\n    columns,\n)\nCOLUMN = columns.COLUMN\n")

    def answer_and_hits():
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1", "PYTHONPATH": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-c", ASK], cwd=tmp_path, env=environment).split()

    (package / "columns.py").write_text("COLUMN = 0\n")
    assert answer_and_hits() == [b"700", b"0"]
    (package / "unrelated.py").write_text("COLUMN = 1\n")
    assert answer_and_hits() == [b"700", b"1"]
    (package / "columns.py").write_text("COLUMN = 1\n")
    assert answer_and_hits() == [b"400", b"0"]


def test_every_kernel_is_declared_through_the_keyed_cache():
    files = Path(engine.__file__).parent.rglob("*.py")
    assert [file.name for file in files if "njit" in file.read_text()] == ["kernels.py"]

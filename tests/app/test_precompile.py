import json
import os
import pkgutil
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest
from numba.core.dispatcher import Dispatcher

import engine


def cached_kernels():
    """As numba names their files. Inlined kernels have none."""
    modules = [import_module(found.name) for found in pkgutil.walk_packages(engine.__path__, "engine.")]
    return {
        f"{kernel.__module__.rpartition('.')[2]}.{kernel.__name__}"
        for module in modules
        for kernel in vars(module).values()
        if isinstance(kernel, Dispatcher)
        and kernel.stats.cache_path
        and kernel.targetoptions.get("inline") != "always"
    }


@pytest.mark.slow
def test_the_dockerfiles_command_compiles_every_kernel(tmp_path):
    dockerfile = (Path(__file__).parents[2] / "Dockerfile").read_text()
    _python, *arguments = json.loads(re.search(r"^RUN (\[.*\])$", dockerfile, re.MULTILINE)[1])
    subprocess.run([sys.executable, *arguments], env=os.environ | {"NUMBA_CACHE_DIR": tmp_path}, check=True)
    compiled = {index.name.partition("-")[0] for index in tmp_path.rglob("*.nbi")}
    assert compiled == cached_kernels()

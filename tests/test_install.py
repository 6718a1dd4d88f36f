import ast
import os
import re
import shutil
import subprocess
import sys
import tomllib
from importlib import metadata
from pathlib import Path

import mobirisk
from mobirisk.engine.workers import Workers

ROOT = Path(__file__).parents[1]
PACKAGE = Path(mobirisk.__file__).parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
REQUIREMENTS = PROJECT["dependencies"] + EXTRAS["raster"] + EXTRAS["pretrained"]
DECLARED = {re.split("[<>=]", line)[0] for line in REQUIREMENTS}


def test_all_that_is_imported_is_declared():
    imported = {
        name.partition(".")[0]
        for path in PACKAGE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Import | ast.ImportFrom)
        for name in ([node.module] if hasattr(node, "module") else [a.name for a in node.names])
    }
    # The extra `pretrained` is not installed here, so its names cannot be looked up.
    providers = {name: [name] for name in imported} | {"chronos": ["chronos-forecasting"]}
    providers |= metadata.packages_distributions()
    assert [
        name
        for name in imported - sys.stdlib_module_names - {"mobirisk"}
        if not DECLARED & {each.lower().replace("_", "-") for each in providers[name]}
    ] == []


def test_every_dependency_has_its_licence_listed():
    page = (ROOT / "docs" / "licences.md").read_text(encoding="utf-8")
    assert [name for name in DECLARED if not re.search(rf"\b{name}\b", page)] == []


def test_kernels_compile_where_neither_the_install_nor_a_home_can_be_written(tmp_path):
    # Files in the place of folders stop even root from writing.
    copy = shutil.copytree(
        PACKAGE, tmp_path / "mobirisk", ignore=shutil.ignore_patterns("__pycache__")
    )
    (copy / "__pycache__").touch()
    (tmp_path / "home").touch()
    env = {"PATH": os.environ["PATH"], "HOME": tmp_path / "home", "TMPDIR": tmp_path}
    code = (
        "from mobirisk import randomness as r, report; import matplotlib.figure; r.uniform_at(1, 2)"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, env=env, capture_output=True, check=False
    )
    assert (done.returncode, done.stderr) == (0, b"")


def test_a_worker_that_grows_is_not_taken_for_a_leak():
    grow = "import builtins, time; builtins.kept = b'x' * 400_000_000; time.sleep(1.1)"
    with Workers(2) as workers:
        pool = workers._scheduler()
        list(pool.map(abs, range(20)))
        before = set(pool._processes)
        list(pool.map(exec, [grow, grow, "", ""]))
        assert set(pool.map(eval, ["__import__('os').getpid()"] * 20)) <= before

"""An upgrade never runs the machine code of the release before it."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import nx_multires as nxm
from nx_multires._kernels import digest
from nx_multires._kernels.digest import digest_of, package_digest

KERNEL = "from numba import njit\nSTEP = "


def in_a_folder(place, modules):
    for name, content in modules.items():
        (place / name).parent.mkdir(parents=True, exist_ok=True)
        (place / name).write_text(content)
    return place


def in_a_zip(place, modules):
    with zipfile.ZipFile(place, "w") as archive:
        for name, content in modules.items():
            archive.writestr(f"package/{name}", content)
    return zipfile.Path(place, "package/")


@pytest.mark.parametrize("install", [in_a_folder, in_a_zip])
@pytest.mark.parametrize(
    ("name", "content", "counts"),
    [
        ("_kernels/moves/step.py", KERNEL, True),
        ("_network/covariates.py", "STEP = ", True),
        ("_kernels/step.pyc", "bytecode without source ", True),
        ("_kernels/__pycache__/step.pyc", "bytecode of a source ", False),
        ("plot/colours.py", "RED = ", False),
    ],
)
def test_only_an_edit_that_can_reach_compiled_code_counts(install, name, content, counts, tmp_path):
    old, same, new = (
        digest_of(install(tmp_path / place, {name: content + value}))
        for place, value in [("old", "1"), ("same", "1"), ("new", "2")]
    )
    assert old == same
    assert (old != new) == counts


def test_a_frozen_program_is_told_by_its_release_and_its_file(tmp_path, monkeypatch):
    (program := tmp_path / "program").write_text("first build")
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    monkeypatch.setattr(sys, "executable", str(program))
    nowhere = tmp_path / "package"
    first = digest_of(nowhere)
    assert digest_of(nowhere) == first
    program.write_text("the second build")
    second = digest_of(nowhere)
    monkeypatch.setattr(digest, "__version__", "99")
    assert len({first, second, digest_of(nowhere)}) == 3


def test_the_package_finds_its_source_inside_a_zip(tmp_path):
    package = Path(nxm.__file__).parent
    with zipfile.ZipFile(zipped := tmp_path / "installed.zip", "w") as archive:
        for path in package.rglob("*.py"):
            archive.write(path, path.relative_to(package.parent))
    code = (
        "from nx_multires._kernels import digest; print(digest.package_digest(), digest.__file__)"
    )
    found, origin = subprocess.check_output(
        [sys.executable, "-c", code],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(zipped)},
        text=True,
    ).split(maxsplit=1)
    assert origin.startswith(str(zipped))
    assert found == package_digest()

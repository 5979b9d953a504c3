import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

from tests.support.cli import environment

ROOT = Path(__file__).parents[2]
SOURCE_ROOTS = ("manager", "agents", "yang", "migrations")


def test_the_wheel_holds_everything_and_runs_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    venv.create(tmp_path / "venv")
    packages = Path(sysconfig.get_path("purelib", vars={"base": tmp_path / "venv"}))
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(packages)
    sources = {
        file.relative_to(ROOT / root)
        for root in SOURCE_ROOTS
        for file in (ROOT / root).rglob("*.*")
        if "__pycache__" not in file.parts
    }
    assert [file for file in sources if not (packages / file).exists()] == []

    # Named in a .pth file, our libraries are found, but not the hook that leads to the checkout.
    (packages / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    done = subprocess.run(
        [tmp_path / "venv/bin/python", "-I", "-m", "netmgr", "demo", "--once"],
        cwd=tmp_path,
        env=environment(),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("u-x-y-z  4") == 3
    assert "CRITICAL loop" in done.stdout
    assert "evidence:" in done.stdout

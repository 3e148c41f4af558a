"""Use the installed package as a new user would: both commands and the README's first example.

Run this with the Python of a new environment that holds the package and none of its extras.
"""

import re
import shutil
import subprocess
import sysconfig
import tempfile
from importlib import metadata
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
SCRIPTS = Path(sysconfig.get_path("scripts"))
PACKAGES = ("crosscheck", "fgs", "symbolic")


def check_files() -> None:
    """The installed files are those of the three packages: none is lost, stale or stray."""
    expected = {
        path.relative_to(CHECKOUT)
        for package in PACKAGES
        for path in [*(CHECKOUT / package).rglob("*.py"), CHECKOUT / package / "py.typed"]
    }
    installed = {
        Path(path)
        for path in metadata.files("fermionic-gaussian") or []
        # The commands lie outside site-packages, and pip adds bytecode and its own records.
        if path.parts[0] != ".." and path.suffix != ".pyc" and ".dist-info" not in path.parts[0]
    }
    faults = [f"not installed: {path}" for path in sorted(expected - installed)]
    faults += [f"installed but not in the source: {path}" for path in sorted(installed - expected)]
    if faults:
        raise SystemExit("\n".join(faults))


def run(folder: str, command: str, *arguments: str, prints: str = "") -> None:
    """Run a command of this environment, which must succeed and print the given text."""
    line = " ".join([command, *arguments])
    result = subprocess.run(
        [SCRIPTS / command, *arguments],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    )
    if result.returncode != 0 or prints not in result.stdout:
        raise SystemExit(
            f"{result.stdout}\n{line}: ended with status {result.returncode}; "
            f"expected status 0 and the text {prints!r}"
        )
    print(f"ok: {line}", flush=True)


def readme_example() -> str:
    readme = (CHECKOUT / "README.md").read_text("utf-8")
    block = re.search(r"^```python\n(.*?)^```", readme, re.DOTALL | re.MULTILINE)
    if block is None:
        raise SystemExit("README.md has no Python example")
    return block[1]


def main() -> None:
    check_files()
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(CHECKOUT / "examples/hamiltonians/xy_ring.txt", folder)
        Path(folder, "readme.py").write_text(readme_example(), "utf-8")
        run(folder, "fgs-verify", "xy_ring.txt", prints="PASS")
        run(folder, "fgs-derive", "ising", prints="cos(k)")
        run(folder, "python", "readme.py")


if __name__ == "__main__":
    main()

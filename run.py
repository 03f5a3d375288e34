"""Run simengine from a clone, with nothing but Python: `python3 run.py backtest`, or `python3 run.py test`.

The first run installs the locked dependencies into `.venv`. Later runs start at once.
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
HOME = ROOT / ".venv"
PYTHON = HOME / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def install(extra: str) -> None:
    described = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "requirements.lock"))
    wanted, stamp = hashlib.sha256(described + bytes(ROOT)).hexdigest(), HOME / f"installed{extra}"
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    print("Installing into .venv. This takes a minute or two, once.", file=sys.stderr)
    try:
        if not (HOME / "installed").exists() or not PYTHON.exists():
            venv.create(HOME, with_pip=True)
        pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
        # Standard output is kept for the command's own results.
        subprocess.run(
            [*pip, "-c", "requirements.lock", "-e", f".{extra}"], cwd=ROOT, stdout=sys.stderr, check=True
        )
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"The installation failed: {error}\nMend the cause shown above, and run this again.")
    for name in {"installed", stamp.name}:
        (HOME / name).write_text(wanted)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 (this file must start on any Python)
        sys.exit("simengine needs Python 3.11 or later.")
    if arguments[:1] == ["test"]:
        install("[test]")
        return subprocess.call([str(PYTHON), "-m", "pytest", "-q", "-n", "auto", *arguments[1:]], cwd=ROOT)
    install("")
    # -P keeps a user's own policies.py in the working folder from hiding the package.
    command = [str(PYTHON), "-P", "-m", "simengine", *arguments]
    if os.name != "nt":
        os.execv(PYTHON, command)
    return subprocess.call(command)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

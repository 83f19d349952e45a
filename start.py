"""Set msml up in .venv, then run its tests or any of its commands. It needs nothing but Python.

python start.py demo        any msml command
python start.py test        the tests; further arguments go to pytest
python start.py docs        build the manual as a site; open site/index.html
"""

import hashlib
import os
import platform
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
HOME = Path(os.environ.get("MSML_VENV", ROOT / ".venv"))
PYTHON = HOME / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def set_up(target):
    """Install the checkout, unless that was done here since pyproject.toml last changed."""
    state = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT) + target.encode())
    stamp = HOME / f"msml-{state.hexdigest()[:16]}.installed"
    if stamp.exists() and PYTHON.exists():
        return
    print(f"Installing msml in {HOME}; the first time takes a few minutes.", flush=True)
    if not PYTHON.with_name("pip.exe" if os.name == "nt" else "pip").exists():
        venv.create(HOME, with_pip=True, symlinks=os.name != "nt")
    pip = [
        str(PYTHON),
        "-m",
        "pip",
        "install",
        "--quiet",
        "--prefer-binary",
    ]  # a lab's machine has no compiler
    if subprocess.call([*pip, "--editable", target], cwd=ROOT):
        sys.exit("The installation failed; pip's message is above.")
    stamp.touch()


def run_tests(arguments):
    set_up(".[test]")
    environment = dict(os.environ, OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # or each process that a test starts compiles msml anew
    pytest = [str(PYTHON), "-m", "pytest", "-q", "-n", "auto", "--maxprocesses", "4", "--dist", "loadfile"]
    pytest.append("--no-loadscope-reorder")  # tests/conftest.py sets the order
    # Each worker would first rewrite the assertions of every library that offers a plugin.
    pytest += ["--disable-plugin-autoload", "-p", "xdist"]
    return subprocess.call(pytest + arguments, cwd=ROOT, env=environment)


def build_site(arguments):
    """Build from scratch, because Sphinx warns only of the pages that it reads. A warning is an error."""
    set_up(".[docs]")
    sphinx = [str(PYTHON), "-m", "sphinx", "--quiet", "--fresh-env", "--fail-on-warning"]
    failed = subprocess.call([*sphinx, "--conf-dir", "docs/_site", *arguments, ".", "site"], cwd=ROOT)
    if not failed:
        print(f"Open {ROOT / 'site' / 'index.html'}")
    return failed


def main(arguments):
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("msml needs Python 3.11 or later; this is " + sys.version.split()[0] + ".")
    if (sys.platform, platform.machine()) == ("darwin", "x86_64") and sys.version_info >= (3, 15):
        sys.exit(
            "On an Intel Mac msml needs Python 3.11 to 3.14, as numba is not built there for later ones."
        )
    if arguments[:1] == ["test"]:
        return run_tests(arguments[1:])
    if arguments[:1] == ["docs"]:
        return build_site(arguments[1:])
    set_up(".")
    return subprocess.call([str(PYTHON), "-m", "msml", *arguments])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

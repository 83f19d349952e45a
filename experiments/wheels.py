"""Check that plain `pip install` takes only wheels for msml's dependencies, on the systems of a typical lab.

python experiments/wheels.py [--python 3.11 3.13] [--system Intel]

It installs nothing. Without --only-binary, pip takes a package's newest release even if it must compile that, so
pip runs here as a user runs it. It is only told the other system's tags and markers, and stopped at the first source
archive that it chooses.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

GLIBC = [f"manylinux_2_{minor}_x86_64" for minor in range(28, 4, -1)]
GLIBC += ["manylinux2014_x86_64", "manylinux2010_x86_64", "manylinux1_x86_64"]
MARKERS = ("os_name", "sys_platform", "platform_system", "platform_machine", "platform_release")
# The platform tags, and the values of MARKERS. pip adds the tags of older macOS versions itself.
SYSTEMS = {
    "Windows": (["win_amd64"], ("nt", "win32", "Windows", "AMD64", "10")),
    "macOS 13, Intel": (["macosx_13_0_x86_64"], ("posix", "darwin", "Darwin", "x86_64", "22.6.0")),
    "macOS 13, ARM": (["macosx_13_0_arm64"], ("posix", "darwin", "Darwin", "arm64", "22.6.0")),
    "glibc 2.28": (GLIBC, ("posix", "linux", "Linux", "x86_64", "4.18.0")),
}
WITHOUT_NUMBA = {("macOS 13, Intel", "3.15")}  # no release of it has a wheel there, and start.py says so
SHOWN = ("numpy", "scipy", "numba", "llvmlite", "cryptography", "gemmi", "mlflow")
# pip has no option for the markers, and refuses --platform unless it may take only wheels.
PIP_ELSEWHERE = """
import json, sys
from pip._internal.cli import cmdoptions, main
from pip._vendor.packaging import markers

environment = markers.default_environment() | json.loads(sys.argv[1])
markers.default_environment = lambda: dict(environment)
cmdoptions.check_dist_restriction = lambda *args, **kwargs: None

from pip._internal.operations.prepare import RequirementPreparer

prepare = RequirementPreparer.prepare_linked_requirement

def only_wheels(self, requirement, *args, **kwargs):
    if not requirement.link.is_wheel:
        sys.exit(f"pip would compile {requirement.link.filename}")
    return prepare(self, requirement, *args, **kwargs)

RequirementPreparer.prepare_linked_requirement = only_wheels
sys.exit(main.main(sys.argv[2:]))
"""


def resolve(requirements, tags, environment):
    """The versions that pip would install, by package."""
    with tempfile.TemporaryDirectory() as target:
        command = [sys.executable, "-c", PIP_ELSEWHERE, json.dumps(environment)]
        command += [
            "install",
            "--dry-run",
            "--ignore-installed",
            "--quiet",
            "--report",
            "-",
            "--target",
            target,
        ]
        command += ["--python-version", environment["python_version"], *(f"--platform={tag}" for tag in tags)]
        done = subprocess.run([*command, *requirements], capture_output=True, text=True)
    if done.returncode:
        raise LookupError(done.stderr.strip().splitlines()[-1])
    packages = [package["metadata"] for package in json.loads(done.stdout)["install"]]
    return {package["name"].lower(): package["version"] for package in packages}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--python", nargs="+", default=["3.11", "3.12", "3.13", "3.14", "3.15"])
    parser.add_argument("--system", default="", help="only the systems whose name holds this text")
    args = parser.parse_args()
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
    failed = False
    for python in args.python:
        for system, (tags, values) in SYSTEMS.items():
            if args.system not in system or (system, python) in WITHOUT_NUMBA:
                continue
            environment = dict(zip(MARKERS, values, strict=True))
            environment |= {"python_version": python, "python_full_version": f"{python}.1"}
            try:
                versions = resolve(project["dependencies"], tags, environment)
            except LookupError as error:
                failed = True
                print(f"Python {python}, {system}: FAILED\n{error}", flush=True)
                continue
            shown = ", ".join(f"{name} {versions[name]}" for name in SHOWN if name in versions)
            print(f"Python {python}, {system}: {len(versions)} wheels; {shown}", flush=True)
    sys.exit(failed)


if __name__ == "__main__":
    main()

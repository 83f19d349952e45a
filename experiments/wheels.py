"""Check that msml's required dependencies, and theirs, resolve as wheels on the systems of a typical lab.

python experiments/wheels.py [--python 3.11 3.13]

It installs nothing. pip judges conditions such as sys_platform by this machine, so those of the other systems are
judged here, and what they add is resolved too.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from packaging.requirements import Requirement

GLIBC = [f"manylinux_2_{minor}_x86_64" for minor in range(28, 4, -1)]
GLIBC += ["manylinux2014_x86_64", "manylinux2010_x86_64", "manylinux1_x86_64"]
MARKERS = ("os_name", "sys_platform", "platform_system", "platform_machine")
# The platform tags, and the values of MARKERS. pip adds the tags of older macOS versions itself.
SYSTEMS = {
    "Windows": (["win_amd64"], ("nt", "win32", "Windows", "AMD64")),
    "macOS 13, Intel": (["macosx_13_0_x86_64"], ("posix", "darwin", "Darwin", "x86_64")),
    "macOS 13, ARM": (["macosx_13_0_arm64"], ("posix", "darwin", "Darwin", "arm64")),
    "glibc 2.28": (GLIBC, ("posix", "linux", "Linux", "x86_64")),
}
SHOWN = ("numpy", "scipy", "numba", "llvmlite", "gemmi", "mlflow")


def resolve(requirements, tags, python):
    """The metadata of the wheels that pip would install."""
    with tempfile.TemporaryDirectory() as target:
        command = [sys.executable, "-m", "pip", "install", "--dry-run", "--ignore-installed", "--quiet"]
        command += ["--no-cache-dir", "--only-binary=:all:", "--report", "-", "--target", target]
        command += ["--python-version", python, *(f"--platform={tag}" for tag in tags), *requirements]
        done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise LookupError(done.stderr.strip()[-1000:])
    return [package["metadata"] for package in json.loads(done.stdout)["install"]]


def only_there(packages, environment):
    """The requirements of these packages that hold on the other system and not on this one."""
    found = set()
    for package in packages:
        for requirement in map(Requirement, package.get("requires_dist", [])):
            marker = requirement.marker
            if marker and marker.evaluate(environment) and not marker.evaluate({"extra": ""}):
                found.add(f"{requirement.name}{requirement.specifier}")
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--python", nargs="+", default=["3.11", "3.13"])
    args = parser.parse_args()
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
    failed = False
    for python in args.python:
        for system, (tags, values) in SYSTEMS.items():
            environment = dict(zip(MARKERS, values, strict=True)) | {"python_version": python, "extra": ""}
            try:
                packages = resolve(project["dependencies"], tags, python)
                if more := only_there(packages, environment):
                    packages += resolve(sorted(more), tags, python)
            except LookupError as error:
                failed = True
                print(f"Python {python}, {system}: FAILED\n{error}", flush=True)
                continue
            versions = {package["name"].lower(): package["version"] for package in packages}
            shown = ", ".join(f"{name} {versions[name]}" for name in SHOWN)
            print(f"Python {python}, {system}: {len(versions)} wheels; {shown}", flush=True)
    sys.exit(failed)


if __name__ == "__main__":
    main()

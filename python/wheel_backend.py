"""Builds the wheel, for pip (PEP 517) and for `make wheel`. It needs Go and no Python package.

The program goes among the wheel's scripts, so pip puts it on the path. SCS and ECOS stay out: they are GPL binaries.
"""

from __future__ import annotations

import base64
import contextlib
import csv
import email
import hashlib
import io
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import zipfile
from collections.abc import Mapping
from pathlib import Path

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

ROOT = Path(__file__).resolve().parent.parent
MODULE = "github.com/coneflow/coneflow"


def run(*command: str) -> str:
    return subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True).stdout.strip()


def product_version() -> str:
    """Return what the Makefile calls VERSION."""
    if os.environ.get("VERSION"):
        return os.environ["VERSION"]
    if (ROOT / "PKG-INFO").exists():
        return str(email.message_from_bytes((ROOT / "PKG-INFO").read_bytes())["Version"])
    if (ROOT / ".git").exists():
        with contextlib.suppress(OSError, subprocess.CalledProcessError):  # no git, or another user's checkout
            return run("git", "describe", "--tags", "--always", "--dirty").removeprefix("v")
    return "devel"


def python_version(version: str) -> str:
    """Word a version as PEP 440 asks: 1.2.0-3-gabc is 1.2.0+3.gabc, and a bare commit abc is 0+abc."""
    release = re.match(r"(\d+(?:\.\d+)+|0(?=\+))(?:-?(a|b|rc)\.?(\d+))?", version)
    local = ".".join(re.findall(r"[a-z0-9]+", version[release.end() if release else 0 :].lower()))
    return ("".join(release.groups("")) if release else "0") + (f"+{local}" if local else "")


def metadata(version: str) -> bytes:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    lines = [
        "Metadata-Version: 2.1",
        f"Name: {project['name']}",
        f"Version: {version}",
        f"Summary: {project['description']}",
        f"Requires-Python: {project['requires-python']}",
        *(f"Requires-Dist: {needed}" for needed in project["dependencies"]),
        "Description-Content-Type: text/markdown",
        "",
        (ROOT / project["readme"]).read_text(encoding="utf-8"),
    ]
    return "\n".join(lines).encode()


def go(*arguments: str) -> str:
    program = shutil.which(os.environ.get("GO", "go"))
    if program is None:
        raise SystemExit("Building coneflow needs Go, and `go` is not on the path. A built wheel needs none.")
    return run(program, *arguments)


def notices() -> dict[str, bytes]:
    """Return the licences of the Go code in the program, by their names in the wheel."""
    listing = "{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}"
    modules = dict(line.split(" ", 1) for line in go("list", "-deps", "-f", listing, "./cmd/coneflow").splitlines())
    modules["go"] = go("env", "GOROOT")
    return {
        f"licenses/{module}/{file.name}": file.read_bytes()
        for module, folder in sorted(modules.items())
        for file in sorted(Path(folder).iterdir())
        if file.is_file() and re.match("licen[cs]e|copying|notice", file.name, re.IGNORECASE)
    }


def record(files: Mapping[str, bytes], name: str) -> bytes:
    text = io.StringIO()
    rows = csv.writer(text, lineterminator="\n")
    for path, content in files.items():
        digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
        rows.writerow([path, f"sha256={digest}", len(content)])
    rows.writerow([name, "", ""])
    return text.getvalue().encode()


def build_wheel(wheel_directory: str, config_settings: object = None, metadata_directory: object = None) -> str:
    stamp = product_version()
    version = python_version(stamp)
    tag = "py3-none-" + re.sub(r"[-.]", "_", sysconfig.get_platform())
    if tag.endswith("_universal2"):  # true of that Python, and not of what Go builds
        tag = "py3-none-macosx_12_0_" + go("env", "GOARCH").replace("amd64", "x86_64")
    info, scripts = f"coneflow-{version}.dist-info", f"coneflow-{version}.data/scripts"

    package = ROOT / "python" / "coneflow"
    files = {
        f"coneflow/{file.name}": file.read_bytes() for file in [*sorted(package.glob("*.py")), package / "py.typed"]
    }
    with tempfile.TemporaryDirectory() as built:
        flags = f"-s -w -X {MODULE}/internal/app/cli.version={stamp}"
        # Without -trimpath, Go reuses what it compiled for the tests, and the program knows where the checkout is.
        trim = "-trimpath=false" if os.environ.get("CONEFLOW_QUICK_WHEEL") else "-trimpath"
        go("build", trim, "-buildvcs=false", "-ldflags", flags, "-o", built, "./cmd/coneflow")
        files |= {f"{scripts}/{file.name}": file.read_bytes() for file in Path(built).iterdir()}
    files |= {f"{info}/{name}": text for name, text in notices().items()}
    files[f"{info}/METADATA"] = metadata(version)
    files[f"{info}/WHEEL"] = f"Wheel-Version: 1.0\nGenerator: coneflow\nRoot-Is-Purelib: false\nTag: {tag}\n".encode()
    files[f"{info}/RECORD"] = record(files, f"{info}/RECORD")

    wheel = Path(wheel_directory) / f"coneflow-{version}-{tag}.whl"
    wheel.parent.mkdir(parents=True, exist_ok=True)
    unfinished = wheel.with_suffix(".part")
    with zipfile.ZipFile(unfinished, "w") as archive:
        for path, content in files.items():
            entry = zipfile.ZipInfo(path)
            entry.external_attr = (0o100755 if path.startswith(scripts) else 0o100644) << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    unfinished.replace(wheel)
    return wheel.name


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    version = python_version(product_version())
    name, text = f"coneflow-{version}", metadata(version)
    with tarfile.open(Path(sdist_directory) / f"{name}.tar.gz", "w:gz") as archive:
        for path in run("git", "ls-files").splitlines():
            archive.add(ROOT / path, f"{name}/{path}")
        entry = tarfile.TarInfo(f"{name}/PKG-INFO")
        entry.size = len(text)
        archive.addfile(entry, io.BytesIO(text))
    return f"{name}.tar.gz"


if __name__ == "__main__":
    print("Wrote", Path(sys.argv[1]) / build_wheel(sys.argv[1]))

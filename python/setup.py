"""Builds a wheel for this platform, with a self-contained `tessera` inside the package. Needs the .NET SDK and a clone."""

import shutil
import subprocess
import sysconfig
from pathlib import Path
from xml.etree import ElementTree

from setuptools import Distribution, setup
from setuptools.command.build_py import build_py

try:
    from setuptools.command.bdist_wheel import bdist_wheel
except ImportError:
    from wheel.bdist_wheel import bdist_wheel

ROOT = Path(__file__).resolve().parent.parent


class WithProgram(build_py):
    def run(self) -> None:
        if shutil.which("dotnet") is None:
            raise SystemExit("Building the wheel needs the .NET 10 SDK, and dotnet is not on the path. Installing a built wheel does not.")
        package = Path(self.build_lib).resolve() / "tessera"
        shutil.rmtree(package, ignore_errors=True)
        super().run()
        publish = ["dotnet", "publish", "src/Cli", "@packaging/standalone.rsp", "--output", str(package / "program")]
        subprocess.run(publish, cwd=ROOT, check=True)


class ForAnyPython(bdist_wheel):
    def get_tag(self) -> tuple[str, str, str]:
        return "py3", "none", sysconfig.get_platform().replace("-", "_").replace(".", "_")


class ForThisPlatform(Distribution):
    def has_ext_modules(self) -> bool:
        return True


setup(
    version=ElementTree.parse(ROOT / "Directory.Build.props").findtext("PropertyGroup/Version"),
    cmdclass={"build_py": WithProgram, "bdist_wheel": ForAnyPython},
    distclass=ForThisPlatform,
)

"""Lists the packages. All other metadata is in setup.cfg."""

from setuptools import find_packages, setup

# setup.cfg's `find:` cannot add qnnc.devices, whose files lie outside the package's folder.
setup(packages=[*find_packages(include=["qnnc", "qnnc.*"]), "qnnc.devices"])

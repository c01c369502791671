"""Imported once by the process that commands are forked from, so that each starts at once."""

import gc
import importlib
import pkgutil

import filelock  # noqa: F401
import pyogrio  # noqa: F401
import pytest  # noqa: F401  (a fork imports the main module again)
import sklearn.neighbors  # noqa: F401

from takeback import load_study
from takeback.stages.fingerprints import code_hash
from tests.takeback.refreshing import command, mishaps  # noqa: F401

for package in map(importlib.import_module, ("optimize", "pipeline", "takeback")):
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        if module.name != "takeback.__main__":
            importlib.import_module(module.name)

code_hash()
load_study("sample").geography.model_dump()
gc.freeze()  # or a fork's first collection copies every page

"""Writes the cases to a folder. Usage: main.py FOLDER [PATTERN OF NAMES]"""

import importlib
import os
import warnings

# Threads only slow down fits this small, and change the order of sums.
os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
warnings.simplefilter("ignore")
warnings.showwarning = lambda *_: None

for subject in [
    "features",
    "encoders",
    "selection",
    "trees",
    "models",
    "structure",
    "oddities",
    "containers",
    "chains",
    "refusals",
]:
    importlib.import_module(subject)

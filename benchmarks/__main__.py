import os
import platform
import sys
import warnings
from importlib import import_module

import parabayes as pb

BENCHMARKS = (
    "peers",
    "commands",
    "scaling",
    "national",
    "covariates",
    "analyse",
    "sites",
    "repeated",
    "eradication",
    "reading",
    "batch",
)

chosen = sys.argv[1:] or BENCHMARKS
if unknown := set(chosen) - set(BENCHMARKS):
    sys.exit(f"No benchmark called {', '.join(unknown)}. Choose from {', '.join(BENCHMARKS)}.")
warnings.simplefilter("ignore", pb.ParabayesWarning)
print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
print("| Measure | Ratio | Target |\n|---|---|---|")
for name in chosen:
    for label, ratio, target in import_module(f"benchmarks.{name}").measure():
        print(f"| {label} | {ratio:.3g} | {target} |", flush=True)

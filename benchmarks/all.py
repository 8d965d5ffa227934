"""Every benchmark in turn, each in a process of its own. Run it on an idle machine."""

import subprocess
import sys
from pathlib import Path

for name in (
    "calibration",
    "generators",
    "generator_speed",
    "rebase",
    "assets",
    "fund",
    "company",
    "nested",
    "kernel",
    "formulas",
    "term",
    "gan_valdez",
    "whole_run",
    "policy_table",
    "scaling",
    "proxy_accuracy",
    "proxy_speed",
    "proxy_coverage",
):
    subprocess.run([sys.executable, Path(__file__).with_name(f"{name}.py")], check=True)

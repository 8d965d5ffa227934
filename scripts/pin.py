"""Resolve pyproject.toml into requirements/, for every platform at once. Needs uv."""

import subprocess
from pathlib import Path

HEADER = "# Exact versions, for every platform. Remake with `make pins`."
COMPILE = "uv pip compile pyproject.toml --quiet --universal --python-version 3.11"
ROOT = Path(__file__).parents[1]


def resolved(extras: list[str], constraints: list[str]) -> list[str]:
    command = [*COMPILE.split(), "--no-header", "--no-annotate", "--constraints", "-"]
    command += [f"--extra={extra}" for extra in extras]
    text = subprocess.check_output(command, cwd=ROOT, input="\n".join(constraints), text=True)
    return text.splitlines()


def main() -> None:
    names = ["run", "test", "benchmark"]
    everything = resolved(names[1:], [])
    earlier = []
    for place, name in enumerate(names):
        pins = resolved(names[1 : place + 1], everything)
        include = [f"-r {names[place - 1]}.txt"] if place else []
        lines = [HEADER, *include, *(pin for pin in pins if pin not in earlier), ""]
        (ROOT / "requirements" / f"{name}.txt").write_text("\n".join(lines))
        earlier = pins


if __name__ == "__main__":
    main()

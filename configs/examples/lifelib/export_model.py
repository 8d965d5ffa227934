"""Export BasicTerm_ME from your installed lifelib, as the package basic_term beside this file."""

import shutil
import sys
import tempfile
from importlib import import_module
from pathlib import Path

PACKAGE = Path(__file__).with_name("basic_term")


def main() -> None:
    try:
        lifelib, modelx = import_module("lifelib"), import_module("modelx")
    except ImportError as error:
        sys.exit(f"{error}. Run `pip install lifelib modelx`, and then this script again.")
    with tempfile.TemporaryDirectory() as scratch:
        library, exported = Path(scratch, "basiclife"), Path(scratch, "exported")
        lifelib.create("basiclife", str(library))
        modelx.read_model(library / "BasicTerm_ME").export(exported)
        shutil.copytree(exported, PACKAGE, dirs_exist_ok=True)
    with (PACKAGE / "__init__.py").open("a") as file:
        file.write("\nimport openpyxl  # It reads the tables, so a run must record its version.\n")
    print(f"Wrote {PACKAGE}. Next: ownfunds run {PACKAGE.with_name('config.yaml')}")


if __name__ == "__main__":
    main()

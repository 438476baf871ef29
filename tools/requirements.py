"""Print from pyproject.toml what building and running need or, given its name, what an extra adds."""

import sys
import tomllib
from pathlib import Path

if __name__ == "__main__":
    settings = tomllib.loads((Path(__file__).resolve().parent.parent / "pyproject.toml").read_text("utf-8"))
    if len(sys.argv) > 1:
        needs = settings["project"]["optional-dependencies"][sys.argv[1]]
    else:
        needs = ["ninja", *settings["build-system"]["requires"], *settings["project"]["dependencies"]]
    print("\n".join(needs))

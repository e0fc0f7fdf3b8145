"""Redraw docs/images: all pictures, or those of the modules named."""

import pkgutil
import sys
from importlib import import_module
from pathlib import Path

HERE = Path(__file__).parent

if __name__ == "__main__":
    folder = HERE.parent.parent / "docs" / "images"
    folder.mkdir(parents=True, exist_ok=True)
    every = [module.name for module in pkgutil.iter_modules([str(HERE)])]
    for name in sys.argv[1:] or every:
        module = import_module(f"benchmarks.pictures.{name}")
        if hasattr(module, "draw"):
            print(f"drawing {name}", flush=True)
            module.draw(folder)

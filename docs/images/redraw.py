"""Redraw the gallery: `python docs/images/redraw.py [NAME ...]`, by default every example."""

import io
import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
from PIL import Image

IMAGES = Path(__file__).resolve().parent
EXAMPLES = IMAGES.parents[1] / "examples"


def redraw(script: Path, folder: Path = IMAGES) -> Path:
    figure = runpy.run_path(str(script))["main"]()
    full_colour = io.BytesIO()
    figure.savefig(full_colour, format="png", dpi=90)
    plt.close(figure)
    # A palette makes the files much smaller, and the repository keeps every version of them.
    picture = Image.open(full_colour).convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE)
    target = folder / f"{script.stem}.png"
    picture.save(target, optimize=True)
    return target


if __name__ == "__main__":
    plt.switch_backend("agg")
    scripts = {path.stem: path for path in sorted(EXAMPLES.glob("*.py"))}
    if unknown := sorted(set(sys.argv[1:]) - set(scripts)):
        sys.exit(f"no example named {unknown[0]}. There are: {', '.join(scripts)}")
    for name in sys.argv[1:] or scripts:
        print(redraw(scripts[name]))

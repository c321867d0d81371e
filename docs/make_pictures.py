"""Take the README's pictures from a running dashboard: `python -m docs.make_pictures`."""

from pathlib import Path

from benchmarks.dashboard import new_server

FOLDER = Path(__file__).parent / "images"
_ADDRESSES = {"interval": "/Interval", "pruning": "/Pattern_tree?sample=billion"}

if __name__ == "__main__":
    with new_server() as arrive:
        for name, address in _ADDRESSES.items():
            arrive(address).page.screenshot(path=FOLDER / f"{name}.png")

"""Write expected/*.json from the `shimengine` that is first on the path.

To pin something more, copy this folder into a checkout of 5897a8b, and there run
`python -m tests.release.record`. Never record from later code.
"""

import json

from tests.release import test_exports, test_interface, test_results
from tests.release.pinned import FOLDER, plain

if __name__ == "__main__":
    for name, found in (
        ("interface", test_interface.observe()),
        ("results", test_results.observe()),
        ("exports", test_exports.observe()),
    ):
        lines = (
            f"{json.dumps(key)}: {json.dumps(plain(value), separators=(',', ':'))}"
            for key, value in found.items()
        )
        (FOLDER / f"expected/{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")

"""Compile all of qkpbb's kernels into their cache. A run alone compiles only those that it calls."""

import re
from importlib import import_module
from pathlib import Path

import qkpbb
from qkpbb.runtime.loading import load_imported_kernels
from qkpbb.runtime.processes import importing_elsewhere

package = Path(qkpbb.__file__).parent
modules = [
    ".".join(path.relative_to(package.parent).with_suffix("").parts)
    for path in sorted(package.rglob("*.py"))
    if re.search(r"^@\w*kernel$", path.read_text(encoding="utf-8"), re.MULTILINE)
]
for module in modules:
    import_module(module)

# A second process begins at the other end, and each finds in the cache what the other has done.
with importing_elsewhere(tuple(reversed(modules))):
    load_imported_kernels()

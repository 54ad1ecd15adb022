"""``python -m benchmarks [NAME ...]``: each in a process of its own. The soak runs only when it is named."""

import platform
import subprocess
import sys
from importlib.metadata import version

USUAL = ("throughput", "worst_block", "apply", "start_up", "design", "callback", "round_trip", "two_clocks", "ui")

print(f"{platform.platform()}, Python {platform.python_version()}")
print(", ".join(f"{name} {version(name)}" for name in ("numba", "numpy", "scipy", "pedalboard")), flush=True)
for name in sys.argv[1:] or USUAL:
    print(f"\n## {name}", flush=True)
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True)

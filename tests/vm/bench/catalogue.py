# SPDX-License-Identifier: GPL-2.0
"""Lists the situations of the workloads that have several for xtask, as JSON."""

import json

from harness.situations import SITUATIONS

from .pressure import CASES, TELLING
from .programs import PROGRAMS

if __name__ == "__main__":
    print(json.dumps({"harm": list(SITUATIONS), "programs": list(PROGRAMS), "pressure": TELLING,
                      "pressure-rest": [name for name in CASES if name not in TELLING]}))

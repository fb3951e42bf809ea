# SPDX-License-Identifier: GPL-2.0
"""Lists the situations of the workload harm for xtask, as JSON."""

import json

from harness.situations import SITUATIONS

if __name__ == "__main__":
    print(json.dumps(list(SITUATIONS)))

# SPDX-License-Identifier: GPL-2.0
"""HuC, and what can be set up by hand on stock Linux to the same end."""

import os
from contextlib import suppress
from pathlib import Path

from ..lifecycle import DESKTOP, SCENARIO, Cgroup, defer, use_controllers
from ..sysctls import set_huc, sysctl
from .devices import MIB, Disk, Model

# uresourced's figures.
_SESSION_WEIGHT, _SESSION_MIB = 500, 250


class Arm:
    """Stock Linux, with a desktop's autogroups."""

    # Goes before the command of a flood.
    prefix = ""

    def prepare(self, disk: Disk | None = None, model: Model | None = None) -> None:
        set_huc(False)
        sysctl("kernel.sched_autogroup_enabled", 1)


class Huc(Arm):
    def prepare(self, disk: Disk | None = None, model: Model | None = None) -> None:
        super().prepare()
        set_huc(True)


class Bfq(Arm):
    def prepare(self, disk: Disk | None = None, model: Model | None = None) -> None:
        super().prepare()
        if disk:
            disk["scheduler"] = "bfq"


class Ionice(Arm):
    prefix = "ionice --class idle"


class Weights(Arm):
    """io.weight under iocost, which is told the disk's true speed, and memory.min."""

    def prepare(self, disk: Disk | None = None, model: Model | None = None) -> None:
        super().prepare()
        for group in (DESKTOP, SCENARIO):
            os.makedirs(group.path, exist_ok=True)
        use_controllers("io", "memory")
        (Cgroup.ROOT / "memory.min").write_text(str(_SESSION_MIB * MIB))
        for group in (DESKTOP, SCENARIO):
            (group.path / "io.weight").write_text(str(_SESSION_WEIGHT))
            (group.path / "memory.min").write_text(str(_SESSION_MIB * MIB))
        if disk and model:
            self._describe(disk, model)

    @staticmethod
    def _describe(disk: Disk, model: Model) -> None:
        def iops(seek_us: int) -> int:
            return int(model.channels / ((seek_us + model.request_us) / 1e6
                                         + 4096 / MIB / model.mib_per_s))
        speeds = " ".join(f"{way}bps={model.channels * model.mib_per_s * MIB} "
                          f"{way}seqiops={iops(0)} {way}randiops={iops(model.seek_us)}"
                          for way in "rw")
        root = Cgroup.ROOT.parent
        (root / "io.cost.model").write_text(f"{disk.major_minor} {speeds}")
        (root / "io.cost.qos").write_text(f"{disk.major_minor} enable=1 min=90 max=100")

        def disable() -> None:
            with suppress(OSError):
                (root / "io.cost.qos").write_text(f"{disk.major_minor} enable=0")
        defer(disable)


class MinTtl(Arm):
    def prepare(self, disk: Disk | None = None, model: Model | None = None) -> None:
        super().prepare()
        setting = Path("/sys/kernel/mm/lru_gen/min_ttl_ms")
        setting.write_text("1000")
        defer(lambda: setting.write_text("0"))


FOR_DISKS = {"huc": Huc(), "stock": Arm(), "bfq": Bfq(), "ionice": Ionice(), "weights": Weights()}
FOR_MEMORY = {"huc": Huc(), "stock": Arm(), "weights": Weights(), "min_ttl": MinTtl()}

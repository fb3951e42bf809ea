# SPDX-License-Identifier: GPL-2.0
"""Disk traffic that gives the kernel's threads work."""

from .lifecycle import defer
from .processes import run


def encrypt(device: str, mib: int) -> str:
    """Puts dm-crypt on `device`, and returns the new one."""
    run(["dmsetup", "create", "vault", "--noudevsync", "--table",
         f"0 {mib * 2048} crypt aes-xts-plain64 {'12' * 16 + '34' * 16} 0 {device} 0"])
    run("dmsetup mknodes")
    defer(lambda: run("dmsetup remove --retry --noudevsync vault", within=90))
    return "/dev/mapper/vault"


def encrypted_write() -> str:
    """Sets dm-crypt up, and returns a command that writes through it."""
    run("truncate -s 64M /tmp/vault")
    loop = run("losetup --find --show /tmp/vault").strip()
    defer(lambda: run(f"losetup -d {loop}"))
    return f"dd if=/dev/zero of={encrypt(loop, 64)} bs=1M count=2 conv=fsync"

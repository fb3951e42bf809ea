# SPDX-License-Identifier: GPL-2.0
"""A module that does not compile for our kernel costs that kernel its place, and apt nothing."""

from pathlib import Path

from harness import expect, note, run, start

from .. import SLOW, put
from ..booting import expect_first_in_grub, state
from . import FIRST, apt_install, debians, keep, make_package, skip_initramfs


def card(version: int, fails_on: str) -> Path:
    """Its postinst is what dh_dkms writes. Its build only copies a module of Debian's."""
    source = f"usr/src/card-{version}"
    return make_package("card-dkms", str(version), {
        f"{source}/dkms.conf": f"PACKAGE_NAME=card\nPACKAGE_VERSION={version}\nAUTOINSTALL=yes\n"
                               "BUILT_MODULE_NAME=card\nDEST_MODULE_LOCATION=/updates\n"
                               'MAKE="./compile $kernelver"\nSTRIP=no\n',
        f"{source}/compile": f"#!/bin/sh\ncase $1 in {fails_on}) exit 1;; esac\n"
                             'xzcat "$(modinfo -n dummy)" > card.ko\n',
        "DEBIAN/postinst": f"#!/bin/sh\nexec /usr/lib/dkms/common.postinst card {version}\n",
        "DEBIAN/prerm": f"#!/bin/sh\ndkms remove -m card -v {version} --all || true\n",
    })


def has_card(release: str) -> bool:
    return any(Path("/lib/modules", release, "updates/dkms").glob("card.ko*"))


def module_fails_at_its_update() -> None:
    skip_initramfs()
    put(Path("/lib/modules", debians(), "build/include/stand-in.h"), "")
    # Making the dependencies of all of Debian's modules takes long.
    (depmod := Path("/usr/sbin/depmod")).unlink()
    put(depmod, "#!/bin/sh\n")
    apt_install("huc-tools", f"linux-image-{FIRST}", f"linux-headers-{FIRST}")
    keep(FIRST)
    expect_first_in_grub(FIRST)

    for version in (1, 2):
        printed = apt_install(card(version, fails_on="*-huc"))
        expect(not (broken := run("dpkg --audit", within=SLOW)), broken)
        expect(has_card(debians()) and "module card does not compile" in printed, printed)
        expect_first_in_grub(debians())
    note(state()["trials"][0]["fault"])

    apt_install(card(3, fails_on="none"))
    expect(has_card(FIRST), "the mended module is not built for our kernel")
    failure = start(["dpkg", "--install", str(card(4, fails_on="*-amd64"))])
    expect(failure.wait(SLOW), f"a failure on Debian's kernel is hidden: {failure.output()}")

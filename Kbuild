# SPDX-License-Identifier: GPL-2.0
#
# The C side of HuC. All of its Rust is one crate, whose root is drivers/huc/huc.rs.

obj-y += class.o devices.o hooks.o memory.o util.o
obj-$(CONFIG_BLOCK) += disk.o
obj-$(CONFIG_SCHED_CORE) += siblings.o
obj-y += $(addprefix ../../../rust/huc/sys/, caller.o cpus.o futex.o helpers.o witness.o)

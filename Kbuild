# SPDX-License-Identifier: GPL-2.0
#
# The C side of HuC. All of its Rust is one crate, whose root is drivers/huc/huc.rs.

obj-y += class.o devices.o hooks.o
obj-y += $(addprefix ../../../rust/huc/sys/, cpus.o helpers.o)

# The last argument of sched_class::set_next_task() changed within the 7.3 series.
CFLAGS_class.o += $(shell grep -q 'enum snt_e' $(srctree)/kernel/sched/sched.h && echo -DHUC_HAVE_SNT_E)

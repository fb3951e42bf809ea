// SPDX-License-Identifier: GPL-2.0
/*
 * A sched_ext scheduler with no callbacks, which leaves everything to the
 * defaults. The loader matches members by name, so the others need not be here.
 */
struct sched_ext_ops {
	char name[128];
};

char terms[] __attribute__((section("license"), used)) = "GPL";

struct sched_ext_ops null_ops __attribute__((section(".struct_ops.link"), used)) = {
	.name = "null",
};

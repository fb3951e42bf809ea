// SPDX-License-Identifier: GPL-2.0
/* The least that a reporter is: it rates the same processes until it is killed. */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <linux/huc.h>

int main(int argc, char **argv)
{
	struct huc_report report = {
		.size = sizeof(report),
		.sched_flags = SCHED_FLAG_HUC_REPORT,
	};

	if (argc < 4)
		errx(2, "usage: rate INPUT OUTPUT PID...");
	report.input = atoi(argv[1]);
	report.output = atoi(argv[2]);

	if (open(HUC_DEVICE, O_RDWR | O_CLOEXEC) < 0)
		err(1, HUC_DEVICE);

	for (;; sleep(1)) {
		for (int i = 3; i < argc; i++) {
			/* A process may exit at any time. */
			if (syscall(SYS_sched_setattr, atoi(argv[i]), &report, 0) && errno != ESRCH)
				err(1, "cannot rate %s", argv[i]);
		}
		puts("reported");
		fflush(stdout);
	}
}

// SPDX-License-Identifier: MIT
/* Gives the process PID an input rating for as long as bytes keep coming on standard input. */
#include <err.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <linux/huc.h>

int main(int argc, char **argv)
{
	struct huc_role role = { .flags = HUC_ROLE_NO_DISPLAY, .name = "example" };
	struct huc_report report = {
		.size = sizeof(report),
		.sched_flags = SCHED_FLAG_HUC_REPORT,
		.flags = HUC_REPORT_PIDFD,
	};
	struct pollfd user = { .fd = STDIN_FILENO, .events = POLLIN };
	int device = open(HUC_DEVICE, O_RDWR | O_CLOEXEC);
	char bytes[256];

	if (argc != 2)
		errx(2, "usage: example-reporter PID");
	if (device < 0 || ioctl(device, HUC_IOC_SET_ROLE, &role))
		err(1, HUC_DEVICE);
	report.pidfd = syscall(SYS_pidfd_open, atoi(argv[1]), 0);
	if (report.pidfd < 0)
		err(1, "process %s", argv[1]);

	for (;;) {
		/* With nothing rated there is no timer. */
		if (poll(&user, 1, report.input ? 1000 : -1) == 0)
			report.input--;
		else if (read(user.fd, bytes, sizeof(bytes)) > 0)
			report.input = HUC_INPUT_MAX;
		else
			return 0;
		if (syscall(SYS_sched_setattr, 0, &report, 0))
			err(1, "the report");
	}
}

// SPDX-License-Identifier: GPL-2.0
/* Sets the guest up, runs the tests and prints the verdict. */
#include <err.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <sys/mount.h>
#include <sys/reboot.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "guest.h"

#define SWITCH	"/proc/sys/kernel/huc"

/* The switch as the guest was booted. At 0 it stays there. */
static char booted;

bool is_child(void)
{
	pid_t pid = fork();

	if (pid < 0)
		err(1, "fork");
	return !pid;
}

void keep_to(const cpu_set_t *cpus)
{
	if (sched_setaffinity(0, sizeof(*cpus), cpus))
		err(1, "sched_setaffinity");
}

/* Starts a reporter that gives the calling process these ratings. */
void be_rated(int input, int output)
{
	char words[3][16];

	snprintf(words[0], sizeof(words[0]), "%d", input);
	snprintf(words[1], sizeof(words[1]), "%d", output);
	snprintf(words[2], sizeof(words[2]), "%d", getpid());
	if (is_child()) {
		fclose(stdout);
		execl("/rate", "rate", words[0], words[1], words[2], NULL);
		err(1, "rate");
	}
}

void switch_huc(bool on)
{
	int fd = open(SWITCH, O_RDWR);

	if (!booted && pread(fd, &booted, 1, 0) != 1)
		err(1, SWITCH);
	if (write(fd, on ? &booted : "0", 1) != 1)
		err(1, SWITCH);
	close(fd);
}

void end_children(void)
{
	kill(-1, SIGKILL);
	while (wait(NULL) > 0)
		;
}

static void mount_at(const char *path, const char *type)
{
	mkdir(path, 0755);
	if (mount(type, path, type, 0, NULL))
		err(1, "%s", path);
}

int main(void)
{
	bool passed = true;

	mount_at("/sys", "sysfs");
	mount_at("/dev", "devtmpfs");
	mount_at("/proc", "proc");
	mount_at("/sys/kernel/debug", "debugfs");
	setvbuf(stdout, NULL, _IONBF, 0);
	/* The kernel checks the versions of the symbols that it uses. */
	if (syscall(SYS_finit_module, open("/test_cpufreq.ko", O_RDONLY), "", 0))
		err(1, "the cpufreq driver");
	/* The scheduler's domains are made again meanwhile. */
	sleep(1);
	read_machine();

	passed &= test_cores();
	passed &= test_frequency();
	passed &= test_energy();
	puts(passed ? "verdict: passed" : "verdict: failed");
	sleep(1);
	return reboot(RB_POWER_OFF);
}

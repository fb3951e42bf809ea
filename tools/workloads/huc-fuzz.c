// SPDX-License-Identifier: GPL-2.0
/* Drives HuC's report call, device and sysctls at random. For a guest that can be thrown away. */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <linux/huc.h>

#include "lib/clock.h"

#define COUNT(array)	(sizeof(array) / sizeof(*(array)))
#define PICK(array)	(array)[random() % COUNT(array)]

static pid_t victims[6];
static int devices[12];
static int pipes[2];
static char *guarded_page;
static unsigned long answers[256];

static int one_in(int n)
{
	return random() % n == 0;
}

/* Victims work, sleep, yield, fork and wake each other, so that every hook runs. */
static void be_a_victim(void)
{
	char byte = 0;

	for (size_t i = 0; i < COUNT(devices); i++)
		close(devices[i]);
	for (;;) {
		burn_ms(random() % 3);
		if (one_in(3))
			usleep(random() % 20000);
		if (one_in(3))
			sched_yield();
		if (one_in(40) && !fork())
			_exit(0);
		while (waitpid(-1, NULL, WNOHANG) > 0)
			;
		if (write(pipes[1], &byte, 1) != 1 || read(pipes[0], &byte, 1) != 1)
			_exit(1);
	}
}

static void bury(pid_t victim)
{
	/* A victim that has made itself idle would take long to die. */
	sched_setscheduler(victim, SCHED_FIFO, &(struct sched_param){ 1 });
	kill(victim, SIGKILL);
	waitpid(victim, NULL, 0);
}

static void replace(pid_t *victim)
{
	if (*victim)
		bury(*victim);
	*victim = fork();
	if (*victim < 0)
		err(1, "fork");
	if (!*victim)
		be_a_victim();
}

static void send_report(void)
{
	struct huc_report report = {
		.size = sizeof(report),
		.sched_flags = SCHED_FLAG_HUC_REPORT,
		.flags = one_in(5) ? HUC_REPORT_SERVER : 0,
		.input = one_in(2) ? 0 : random() % (HUC_INPUT_MAX + 2),
		.output = one_in(2) ? 0 : random() >> (random() % 31),
	};
	pid_t pid = one_in(8) ? random() % 64 : PICK(victims);
	/* Sometimes the report runs into a page that is not there. */
	char *at = guarded_page + 4096 - sizeof(report) + (one_in(20) ? random() % 32 : 0);
	int pidfd = one_in(3) ? syscall(SYS_pidfd_open, pid, 0) : -1;

	if (pidfd >= 0) {
		report.flags |= HUC_REPORT_PIDFD;
		report.pidfd = one_in(8) ? random() % 32 : pidfd;
		pid = 0;
	}
	if (one_in(4))
		((char *)&report)[random() % sizeof(report)] ^= 1 << (random() % 8);
	/* Without the flag this would be an ordinary sched_setattr(), on anybody. */
	report.sched_flags |= SCHED_FLAG_HUC_REPORT;
	memcpy(at, &report, guarded_page + 4096 - at);
	answers[syscall(SYS_sched_setattr, pid, at, 0) ? errno & 255 : 0]++;
	close(pidfd);
}

static void use_device(void)
{
	struct huc_role role = { .flags = random() % 2, .name = "fuzz" };
	int *device = &PICK(devices);
	char byte;

	close(*device);
	*device = one_in(4) ? -1 : open(HUC_DEVICE, random() % 3);
	if (read(*device, &byte, 1) >= 0 || write(*device, "", 1) >= 0)
		errx(1, "the device can be read or written");
	if (one_in(3))
		((char *)&role)[random() % sizeof(role)] = random();
	ioctl(*device, one_in(8) ? (unsigned long)random() : HUC_IOC_SET_ROLE,
	      one_in(8) ? guarded_page + 4090 : (char *)&role);
}

static void set_sysctl(void)
{
	static const char *const names[] = {
		"", "_quantum_us", "_epoch_us", "_other_share", "_loan_ms", "_decay",
		"_edge_lifetime_s",
	};
	static const char *const values[] = {
		"0", "1", "1", "1", "2", "5", "60", "90", "100", "500", "2000", "30000", "50000",
		"100000", "-1", "4294967296", "", "on", "1 1",
	};
	char path[64];
	int file;

	snprintf(path, sizeof(path), "/proc/sys/kernel/huc%s", PICK(names));
	file = open(path, O_WRONLY);
	if (file < 0)
		err(1, "%s", path);
	if (dprintf(file, "%s\n", PICK(values)) < 0 && errno != EINVAL)
		err(1, "%s", path);
	close(file);
}

static void read_state(void)
{
	static const char *const files[] = { "counters", "cpus", "edges", "reports" };
	char path[64], text[4096];
	int file;

	if (one_in(5))
		strcpy(path, "/proc/huc");
	else if (one_in(2))
		snprintf(path, sizeof(path), "/proc/%d/huc", PICK(victims));
	else
		snprintf(path, sizeof(path), "/sys/kernel/debug/huc/%s", PICK(files));
	file = open(path, O_RDONLY);
	if (read(file, text, sizeof(text)) <= 0)
		err(1, "%s", path);
	close(file);
}

static void change_victim(void)
{
	static const int policies[] = { SCHED_OTHER, SCHED_OTHER, SCHED_BATCH, SCHED_RR };
	int policy = PICK(policies);
	struct sched_param param = { policy == SCHED_RR };
	unsigned long cpus = random() | one_in(2);
	pid_t *victim = &PICK(victims);

	if (one_in(8))
		replace(victim);
	else if (one_in(3))
		sched_setscheduler(*victim, policy | SCHED_RESET_ON_FORK, &param);
	else if (one_in(2))
		setpriority(PRIO_PROCESS, *victim, random() % 8 - 6);
	else
		sched_setaffinity(*victim, sizeof(cpus), (cpu_set_t *)&cpus);
}

int main(int argc, char **argv)
{
	static void (*const actions[])(void) = {
		send_report, send_report, send_report, send_report, send_report, send_report,
		use_device, set_sysctl, read_state, change_victim,
	};

	if (argc != 3)
		errx(2, "usage: huc-fuzz SEED STEPS\n"
			"Prints \"ERRNO COUNT\" for each answer that a report got.");
	srandom(atoi(argv[1]));
	memset(devices, -1, sizeof(devices));
	guarded_page = mmap(NULL, 8192, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	if (guarded_page == MAP_FAILED || mprotect(guarded_page + 4096, 4096, PROT_NONE) || pipe(pipes))
		err(1, "cannot set up");
	/* Above its victims, whichever class they are in. */
	sched_setscheduler(0, SCHED_FIFO | SCHED_RESET_ON_FORK, &(struct sched_param){ 2 });
	for (size_t i = 0; i < COUNT(victims); i++)
		replace(&victims[i]);

	for (long step = atol(argv[2]); step > 0; step--) {
		PICK(actions)();
		if (one_in(10))
			usleep(2000);
	}

	for (size_t i = 0; i < COUNT(victims); i++)
		bury(victims[i]);
	for (size_t answer = 0; answer < COUNT(answers); answer++)
		if (answers[answer])
			printf("%s %lu\n", answer ? strerrorname_np(answer) : "OK", answers[answer]);
	return 0;
}

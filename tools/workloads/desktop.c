// SPDX-License-Identifier: GPL-2.0
/*
 * usage: desktop SEED PLAN
 *
 * Plays a desktop of the policy's host model for 8 s, with its reporters. For each part it prints a
 * line about the last 4 s: "part", the microseconds of work done, and those of each response. SEED
 * decides when each thread starts. It needs root, autogroups, one CPU and icount.
 */
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <linux/huc.h>

#include "lib/clock.h"
#include "lib/plan.h"

#define WARM_UP 4.0
#define MEASURED 4.0
#define STAGGER 0.1
#define MAX_THREADS 2048
#define MAX_RESPONSES (1 << 17)
/* Work is counted in pieces of so many microseconds. */
#define PIECE 200
#define STACK (64 << 10)
#define CGROUPS "/sys/fs/cgroup"

/* A thread of the plan. */
struct actor {
	struct part *part;
	double start;
	/* Pipes: for messages, for the server's answers and keys, and to ask for a key. */
	int inbox[2], answers[2], wishes[2];
	/* When a timer or a key was last due, or zero. */
	double called;
	double first_frame;
	long frame;
	/* The sender of the last message. */
	int client;
};

/* What all the processes share. */
static struct {
	atomic_long worked[MAX_PARTS];
	atomic_int ready, processes, responses;
	atomic_bool over;
	pid_t leaders[MAX_APPLICATIONS], pids[2 * MAX_THREADS];
	struct {
		int part, micros;
	} response[MAX_RESPONSES];
} *shared;

static struct plan plan;
static struct actor actors[MAX_THREADS], *server;
static double start, loops_per_micro;

/* A NOP takes the guest as long as any instruction, and the emulator no time. */
static __attribute__((noinline)) void loop(long count)
{
	while (count--)
		asm volatile(".rept 62\n\tnop\n\t.endr");
}

static void calibrate(void)
{
	const long count = 100000;
	double before = read_clock(CLOCK_THREAD_CPUTIME_ID);

	loop(count);
	loops_per_micro = count / (read_clock(CLOCK_THREAD_CPUTIME_ID) - before) / 1e6;
}

static void work(const struct part *part, long micros)
{
	for (; micros > 0 && !shared->over; micros -= PIECE) {
		long piece = micros < PIECE ? micros : PIECE;

		loop(piece * loops_per_micro);
		shared->worked[part - plan.parts] += piece;
	}
}

static void put(const int pipe[2], int word)
{
	if (write(pipe[1], &word, sizeof(word)) != sizeof(word))
		err(1, "cannot send");
}

static int get(const int pipe[2])
{
	int word;

	if (read(pipe[0], &word, sizeof(word)) != sizeof(word))
		err(1, "cannot receive");
	return word;
}

/* Takes the messages that come until then. */
static void drain(struct actor *self, double until)
{
	struct pollfd inbox = { .fd = self->inbox[0], .events = POLLIN };

	for (;;) {
		struct timespec left = to_timespec(fmax(0, until - now()));

		if (ppoll(&inbox, 1, &left, NULL) <= 0)
			return;
		get(self->inbox);
	}
}

static void respond(struct actor *self)
{
	double time = now();

	if (self->called && time >= start + WARM_UP && time < start + WARM_UP + MEASURED) {
		int index = shared->responses++;

		if (index >= MAX_RESPONSES)
			errx(1, "too many responses");
		shared->response[index].micros = (time - self->called) * 1e6;
		shared->response[index].part = self->part - plan.parts;
	}
}

static void await(struct actor *self, double due)
{
	respond(self);
	self->called = due;
	if (does(self->part, DRAIN))
		drain(self, due);
	else if (due > now())
		sleep_until(due);
}

/* One that is late goes straight on to the frame that is due. */
static void await_frame(struct actor *self, double period)
{
	if (!self->first_frame)
		self->first_frame = now();
	self->frame = fmax(self->frame + 1, floor((now() - self->first_frame) / period));
	await(self, self->first_frame + self->frame * period);
}

struct command {
	const struct part *part;
	long micros;
};

static int run_command(void *argument)
{
	const struct command *command = argument;

	work(command->part, command->micros);
	return 0;
}

/* The child shares our memory, since a copy of 200 threads' would take longer than its work. */
static void fork_command(const struct part *part, long micros)
{
	struct command command = { part, micros };
	char stack[STACK / 4] __attribute__((aligned(16)));
	pid_t child = clone(run_command, stack + sizeof(stack), CLONE_VM | CLONE_FILES | SIGCHLD,
			    &command);

	if (child < 0 || waitpid(child, NULL, 0) < 0)
		err(1, "cannot run a command");
}

static void take_step(struct actor *self, struct step step)
{
	const struct part *part = self->part, *parts = part->application->parts;
	int number = self - actors;

	switch (step.action) {
	case RUN:
		work(part, step.value);
		break;
	case SLEEP:
		await(self, now() + step.value / 1e6);
		break;
	case FRAME:
		await_frame(self, step.value / 1e6);
		break;
	case KEY:
		respond(self);
		self->called = now() + step.value / 1e6;
		put(self->wishes, step.value);
		get(self->answers);
		break;
	case SEND:
		for (int i = 0; i < parts[step.value].threads; i++)
			put(actors[parts[step.value].first_thread + i].inbox, number);
		break;
	case PASS:
		put(actors[part->first_thread +
			   (number + 1 - part->first_thread) % part->threads].inbox, number);
		break;
	case RECEIVE:
		self->client = get(self->inbox);
		break;
	case COLLECT:
		for (int i = 0; i < parts[step.value].threads; i++)
			get(self->inbox);
		break;
	case DRAIN:
		drain(self, 0);
		break;
	case DRAW:
		put(server->inbox, number);
		get(self->answers);
		break;
	case REPLY:
		put(actors[self->client].answers, number);
		break;
	case FORK:
		fork_command(part, step.value);
		break;
	case EXIT:
		respond(self);
		_exit(0);
	}
}

static void *act(void *argument)
{
	struct actor *self = argument;

	shared->ready++;
	await(self, self->start);
	for (int i = 0;; i = (i + 1) % self->part->length)
		take_step(self, self->part->script[i]);
	return NULL;
}

static void start_thread(void *(*function)(void *), void *argument)
{
	pthread_attr_t attributes;
	pthread_t thread;

	pthread_attr_init(&attributes);
	pthread_attr_setstacksize(&attributes, STACK);
	if (pthread_create(&thread, &attributes, function, argument))
		errx(1, "cannot start a thread");
}

/* Returns true in the child. */
static bool start_process(void)
{
	pid_t child = fork();

	if (child < 0)
		err(1, "cannot fork");
	if (child)
		shared->pids[shared->processes++] = child;
	return !child;
}

/* What stands in for the user, and what keeps time, must not wait for a CPU. */
static void become_realtime(void)
{
	struct sched_param priority = { .sched_priority = 1 };

	if (sched_setscheduler(0, SCHED_FIFO | SCHED_RESET_ON_FORK, &priority))
		err(1, "cannot become real-time");
}

/* A thread of the server, which sends one actor its keys. */
static void *type(void *argument)
{
	struct actor *client = argument;

	become_realtime();
	for (;;) {
		sleep_until(get(client->wishes) / 1e6 + now());
		put(client->answers, 0);
	}
	return NULL;
}

static void rate(const struct application *it, bool is_sound, long micros)
{
	struct huc_report report = { .size = sizeof(report), .sched_flags = SCHED_FLAG_HUC_REPORT };
	long idle = ceil(fmax(0, micros - it->input_until) / 1e6);

	if (is_sound) {
		report.output = it->heard ? HUC_OUTPUT_SCREEN : 0;
	} else {
		report.output = it->output;
		report.area = it->area;
		if (it->input_until && it->input_from <= micros && idle < HUC_INPUT_MAX)
			report.input = HUC_INPUT_MAX - idle;
	}
	if ((report.input || report.output) &&
	    syscall(SYS_sched_setattr, shared->leaders[it - plan.applications], &report, 0))
		err(1, "cannot report");
}

/* With a `role`, this is the sound reporter. */
static void *keep_reporting(void *role)
{
	int device = open(HUC_DEVICE, O_RDWR);

	if (device < 0 || (role && ioctl(device, HUC_IOC_SET_ROLE, role)))
		err(1, HUC_DEVICE);
	become_realtime();
	for (int second = 0; second < WARM_UP + MEASURED; second++) {
		sleep_until(start + second);
		for (int i = 0; i < plan.application_count; i++)
			rate(&plan.applications[i], role, second * 1000000L);
	}
	return NULL;
}

static void set_cgroup_file(const char *group, const char *file, const char *text)
{
	char path[128];
	int fd;

	snprintf(path, sizeof(path), CGROUPS "/%s", group);
	mkdir(path, 0755);
	snprintf(path, sizeof(path), CGROUPS "/%s/%s", group, file);
	fd = open(path, O_WRONLY);
	if (fd < 0 || write(fd, text, strlen(text)) < 0 || close(fd))
		err(1, "%s", path);
}

/* It has an autogroup, unless it needs a cgroup for its weight. */
static void start_session(long number, long weight)
{
	char group[32] = "", text[32];

	setsid();
	if (weight != DEFAULT_WEIGHT) {
		snprintf(group, sizeof(group), "desktop-%ld", number);
		snprintf(text, sizeof(text), "%ld", lround(weight * 100.0 / DEFAULT_WEIGHT));
		set_cgroup_file(group, "cpu.weight", text);
	}
	set_cgroup_file(group, "cgroup.procs", "0");
}

static void run_application(const struct application *it)
{
	const struct part *last = &it->parts[it->part_count - 1];
	struct actor *first = &actors[it->parts->first_thread];
	struct actor *end = &actors[last->first_thread + last->threads];

	shared->leaders[it - plan.applications] = getpid();
	if (setpriority(PRIO_PROCESS, 0, it->nice))
		err(1, "cannot set a nice value");
	for (struct actor *actor = first + 1; actor < end; actor++) {
		if (actor->part->home == THREAD || !start_process())
			continue;
		if (actor->part->home == SESSION)
			start_session(0, DEFAULT_WEIGHT);
		act(actor);
	}
	for (struct actor *actor = first + 1; actor < end; actor++)
		if (actor->part->home == THREAD)
			start_thread(act, actor);
	if (it->server) {
		start_thread(keep_reporting, NULL);
		for (int i = 0; i < plan.threads; i++)
			if (does(actors[i].part, KEY))
				start_thread(type, &actors[i]);
	}
	act(first);
}

/* Starts all of its session, if `leader` is the first application there. */
static void launch(const struct application *leader)
{
	const struct application *it, *end = &plan.applications[plan.application_count];

	for (it = plan.applications; it < leader; it++)
		if (it->session == leader->session)
			return;
	if (!start_process())
		return;
	start_session(leader->session, leader->weight);
	for (; it < end; it++)
		if (it->session == leader->session && start_process())
			run_application(it);
	_exit(0);
}

static void make_pipe(bool is_needed, int ends[2])
{
	if (is_needed && pipe(ends))
		err(1, "cannot make a pipe");
}

static void cast(struct part *part)
{
	for (int i = 0; i < part->threads; i++) {
		struct actor *actor = &actors[part->first_thread + i];

		actor->part = part;
		actor->start = start + part->application->start / 1e6 + STAGGER * drand48();
		make_pipe(does(part, RECEIVE) || does(part, COLLECT) || does(part, DRAIN),
			  actor->inbox);
		make_pipe(does(part, DRAW) || does(part, KEY), actor->answers);
		make_pipe(does(part, KEY), actor->wishes);
		if (part->application->server)
			server = actor;
	}
}

static void start_bystanders(void)
{
	struct huc_role sound = { .flags = HUC_ROLE_NO_DISPLAY, .name = "desktop" };

	if (start_process()) {
		keep_reporting(&sound);
		pause();
	}
	/* An idle guest would follow the host's clock, and all of its noise. */
	if (start_process()) {
		set_cgroup_file("desktop-idle", "cpu.idle", "1");
		set_cgroup_file("desktop-idle", "cgroup.procs", "0");
		loop(-1);
	}
}

static void measure(void)
{
	long worked[MAX_PARTS];
	bool was_ready;

	sleep_until(start);
	was_ready = shared->ready == plan.threads;
	sleep_until(start + WARM_UP);
	for (int i = 0; i < plan.part_count; i++)
		worked[i] = -shared->worked[i];
	sleep_until(start + WARM_UP + MEASURED);
	for (int i = 0; i < plan.part_count; i++)
		worked[i] += shared->worked[i];

	shared->over = true;
	for (int i = 0; i < shared->processes; i++)
		kill(shared->pids[i], SIGKILL);
	for (int status; wait(&status) > 0;)
		if (WIFEXITED(status) && WEXITSTATUS(status))
			errx(1, "a process has failed");
	if (!was_ready)
		errx(1, "the threads were not ready in time");

	for (int i = 0; i < plan.part_count; i++) {
		printf("part %ld", worked[i]);
		for (int j = 0; j < shared->responses; j++)
			if (shared->response[j].part == i)
				printf(" %d", shared->response[j].micros);
		putchar('\n');
	}
}

int main(int argc, char **argv)
{
	struct rlimit files = { 8 * MAX_THREADS, 8 * MAX_THREADS };

	if (argc != 3)
		errx(2, "usage: desktop SEED PLAN");
	srand48(atol(argv[1]));
	read_plan(&plan, argv[2]);
	if (plan.threads > MAX_THREADS)
		errx(2, "the plan has too many threads");
	shared = mmap(NULL, sizeof(*shared), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS,
		      -1, 0);
	if (shared == MAP_FAILED || setrlimit(RLIMIT_NOFILE, &files) ||
	    prctl(PR_SET_CHILD_SUBREAPER, 1))
		err(1, "cannot set up");
	set_cgroup_file("", "cgroup.subtree_control", "+cpu");
	become_realtime();
	calibrate();

	/* Time enough to start every thread as a process. */
	start = now() + 0.5 + 0.01 * plan.threads;
	for (int i = 0; i < plan.part_count; i++)
		cast(&plan.parts[i]);
	if (!server)
		errx(2, "the plan has no server");
	start_bystanders();
	for (int i = 0; i < plan.application_count; i++)
		launch(&plan.applications[i]);
	measure();
	return 0;
}

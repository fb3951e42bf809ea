// SPDX-License-Identifier: GPL-2.0
/* A window that cannot draw until some ordinary task has done a piece of work. */
#include <getopt.h>
#include <poll.h>
#include <sys/resource.h>
#include <sys/wait.h>

#include "lib/bulk.h"
#include "lib/kernel-locks.h"
#include "lib/locks.h"
#include "lib/paint.h"
#include "lib/request.h"

static const char usage[] =
	"usage: contend [--fps N] [--bulk THREADS] [--nice N] [--claim TID] GEOMETRY WAIT HOLD_MS\n"
	"Draws at each key, or N times a second. Before that it waits for a busy task called\n"
	"\"holder\", which takes HOLD_MS at a time and has that nice value. WAIT is for:\n"
	"  mutex, condition, word, waitv      a sibling's lock; the last two name no owner but TID\n"
	"  shared-mutex, shared-word, flock   another process's\n"
	"  chain                              a mutex whose owner waits for another process's flock\n"
	"  mprotect, populate                 mmap_lock, which a sibling writes or reads\n"
	"  read                               the kernel's mutex over a file's position\n"
	"  write, list                        an inode's rwsem, which another process writes or reads\n"
	"  join, child                        a new thread or process to end\n"
	"  server                             an answer from a process that never sleeps\n"
	"  reader                             nothing: another thread reads the keys, and wakes it\n"
	"Prints \"window ID\", \"ready\", and \"latency MS TIME\" for each wait.";

static struct way {
	const char *name;
	bool is_process;
	/* A way has one of these. */
	lock_fn lock;
	call_fn call;
	void (*ask)(void);
} way;

static struct window window;
static double hold_ms;
static int holder_nice, server;
static size_t call_size;
static struct tokens keys;

static void become_holder(void)
{
	pthread_setname_np(pthread_self(), "holder");
	setpriority(PRIO_PROCESS, 0, holder_nice);
}

static void *work_once(void *unused)
{
	become_holder();
	burn_ms(hold_ms);
	return unused;
}

static void join_thread(void)
{
	pthread_t thread;

	if (pthread_create(&thread, NULL, work_once, NULL) || pthread_join(thread, NULL))
		errx(1, "cannot run a thread");
}

static void await_child(void)
{
	if (!fork())
		_exit(!!work_once(NULL));
	wait(NULL);
}

static void ask_server(void)
{
	send_request(server);
	await_reply(server);
}

static void serve(int listener)
{
	struct pollfd client = { .fd = accept(listener, NULL, NULL), .events = POLLIN };

	while (poll(&client, 1, 0) < 1 || serve_request(client.fd, 0))
		burn_ms(hold_ms);
}

static void *hold(void *lock)
{
	become_holder();
	for (;;) {
		if (way.call) {
			way.call(call_size);
			continue;
		}
		((lock_fn)lock)(true);
		burn_ms(hold_ms);
		((lock_fn)lock)(false);
		/* Otherwise it would have the lock again before any waiter could. */
		burn_ms(hold_ms / 10);
	}
	return NULL;
}

/* The middle of the chain. */
static void *relay(void *unused)
{
	for (;;) {
		use_mutex(true);
		use_flock(true);
		use_flock(false);
		use_mutex(false);
		burn_ms(hold_ms / 10);
	}
	return unused;
}

/* It has a session of its own, as another application would. Returns true in the child. */
static bool fork_holder(void)
{
	if (fork())
		return false;
	setsid();
	open_lock_file();
	return true;
}

static void start_holder(void)
{
	const char *socket = "/tmp/contended.socket";

	init_locks(way.is_process ? PTHREAD_PROCESS_SHARED : PTHREAD_PROCESS_PRIVATE,
		   PTHREAD_PRIO_NONE);
	open_lock_file();
	if (way.call) {
		init_kernel_locks();
		call_size = size_for(way.call, hold_ms);
	}
	if (way.ask == ask_server) {
		unlink(socket);
		if (fork_holder()) {
			server = open_socket(socket, bind);
			become_holder();
			if (!listen(server, 1))
				serve(server);
			exit(0);
		}
		usleep(200000);
		server = connect_to_helper(socket);
	} else if (!strcmp(way.name, "chain")) {
		if (fork_holder())
			hold(use_flock);
		start_thread("relay", relay, NULL);
	} else if (way.is_process) {
		if (fork_holder())
			hold(way.lock);
	} else if (way.lock || way.call) {
		start_thread("holder", hold, way.lock);
	}
}

static void await_key(void)
{
	XEvent event;

	do
		XNextEvent(window.display, &event);
	while (event.type != KeyPress);
}

static void *read_keys(void *unused)
{
	for (;;) {
		await_key();
		give_token(&keys);
	}
	return unused;
}

static void wait_for_holder(void)
{
	double began = now();

	if (way.lock) {
		way.lock(true);
		way.lock(false);
	} else if (way.call) {
		way.call(0);
	} else if (way.ask) {
		way.ask();
	}
	printf("latency %.3f %.6f\n", (now() - began) * 1e3, began);
}

static void find_way(const char *name)
{
	static const struct way ways[] = {
		{ "mutex", .lock = use_mutex },
		{ "condition", .lock = use_condition },
		{ "word", .lock = use_word },
		{ "waitv", .lock = use_word_by_waitv },
		{ "shared-mutex", true, .lock = use_mutex },
		{ "shared-word", true, .lock = use_shared_word },
		{ "flock", true, .lock = use_flock },
		{ "chain", .lock = use_mutex },
		{ "mprotect", .call = call_mprotect },
		{ "populate", .call = call_populate },
		{ "read", .call = call_read },
		{ "write", true, .call = call_write },
		{ "list", true, .call = call_list },
		{ "join", .ask = join_thread },
		{ "child", .ask = await_child },
		{ "server", .ask = ask_server },
		{ "reader", .ask = NULL },
	};

	for (size_t i = 0; i < sizeof(ways) / sizeof(*ways); i++)
		if (!strcmp(name, ways[i].name))
			way = ways[i];
	if (!way.name)
		errx(2, "%s", usage);
}

int main(int argc, char **argv)
{
	static const struct option options[] = {
		{ "fps", required_argument, NULL, 'f' },  { "bulk", required_argument, NULL, 'b' },
		{ "nice", required_argument, NULL, 'n' }, { "claim", required_argument, NULL, 'c' },
		{ 0 },
	};
	int option, bulk = 0, claim = 0;
	double fps = 0, due;
	bool has_reader;

	while ((option = getopt_long(argc, argv, "", options, NULL)) != -1) {
		if (option == 'f')
			fps = atof(optarg);
		else if (option == 'b')
			bulk = atoi(optarg);
		else if (option == 'n')
			holder_nice = atoi(optarg);
		else if (option == 'c')
			claim = atoi(optarg);
		else
			errx(2, "%s", usage);
	}
	if (argc - optind != 3)
		errx(2, "%s", usage);
	find_way(argv[optind + 1]);
	hold_ms = atof(argv[optind + 2]);
	has_reader = !strcmp(way.name, "reader");
	setlinebuf(stdout);

	start_holder();
	locks->claimed_owner = claim;
	window = create_window("contend", argv[optind], fps ? NoEventMask : KeyPressMask, fps > 0);
	if (has_reader)
		start_thread("reader", read_keys, NULL);
	start_bulk(plan_bulk(bulk, bulk_spin));
	puts("ready");

	due = now();
	for (unsigned long frame = 1;; frame++) {
		if (fps > 0)
			sleep_until(due = next_due(due, fps));
		else if (has_reader)
			take_token(&keys);
		else
			await_key();
		wait_for_holder();
		paint_core(&window, frame_colour(frame));
		XFlush(window.display);
	}
}

/* SPDX-License-Identifier: MIT */
#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif

#include "huc_ledger.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#include <linux/huc.h>

#include "huc_kernel.h"

#define TICK_MS 1000
/* How long an application is given to show a window. */
#define STARTING_TICKS 10
/* And how long a service manager is given to start it. */
#define LAUNCHING_TICKS 3
/* Processes that get input within this time of each other share the user. */
#define TOGETHER_MS 100
/* A client that passes a key on does so within this time. */
#define RELAY_MS 250
/* A recorder reads at least this often, even when it is starved. */
#define CAPTURE_TICKS 4
/* It also reads at least one part in this many of the screen at a time. */
#define LEAST_CAPTURE 256

struct huc_process {
    struct huc_process *next;
    int pidfd;
    ino_t identity;
    unsigned connections;
    uint32_t input;             /* C_tin */
    uint32_t output;            /* C_tout */
    uint64_t drawn;             /* since the last tick, in C_tout's unit */
    uint64_t managed;           /* the same, of windows that it had to map */
    uint64_t last_input_ms;
    uint64_t last_capture_ms;
    unsigned capturing;         /* ticks left in which it counts as a recorder */
    unsigned starting;          /* ticks left in which to show a window */
    bool server;                /* it relays for others: HUC_REPORT_SERVER */
    bool reported;              /* the kernel may hold a non-zero report */
    bool newest;                /* that report has the highest C_tin */
    bool gone;                  /* it has died and its connection lives on */
};

struct huc_ledger {
    int device;
    char name[HUC_ROLE_NAME_LEN];
    bool away;                  /* the server is on a hidden virtual terminal */
    struct huc_process *processes;
    struct huc_process *compositor;
    bool ticking;               /* some rating is not zero */
    uint64_t last_tick_ms;
    uint64_t last_input_ms;
    huc_warn_fn warn;
    uint64_t warned;            /* a bit for each errno */
};

static uint64_t
now_ms(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t) now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

/* Rounds up, so that the smallest visible change still earns a rating. */
static uint32_t
scale_output(uint64_t amount, uint64_t numerator, uint64_t denominator)
{
    uint64_t scaled = (amount * numerator + denominator - 1) / denominator;

    return scaled < HUC_OUTPUT_MAX ? scaled : HUC_OUTPUT_MAX;
}

static void
warn_once(struct huc_ledger *ledger, int error)
{
    uint64_t bit = UINT64_C(1) << (error % 64);

    if (ledger->warn && !(ledger->warned & bit))
        ledger->warn(error);
    ledger->warned |= bit;
}

/*
 * A refusal needs no recovery: the next tick repeats a rating, and a report
 * that could not be withdrawn lapses.
 */
static void
report(struct huc_ledger *ledger, struct huc_process *process)
{
    bool rated = process->input || process->output;
    bool server = process->server || process == ledger->compositor;
    int error;

    if (process->gone || !(rated || process->reported))
        return;
    process->reported = rated;
    process->newest = process->input == HUC_INPUT_MAX;
    error = -huc_send_report(process->pidfd, process->input, process->output,
                             (server ? HUC_REPORT_SERVER : 0) |
                             (process->capturing ? HUC_REPORT_CAPTURE : 0));
    if (error == ESRCH)
        process->gone = true;
    else if (error)
        warn_once(ledger, error);
}

static void
report_at_once(struct huc_ledger *ledger, struct huc_process *process)
{
    report(ledger, process);
    if (!ledger->ticking) {
        ledger->ticking = true;
        ledger->last_tick_ms = now_ms();
    }
}

/* Only a tick returns C_tout to zero, so this reports once a second at most. */
static void
rate_first_output(struct huc_ledger *ledger, struct huc_process *process,
                  uint32_t output)
{
    if (process->output)
        return;
    process->output = output;
    report_at_once(ledger, process);
}

struct huc_ledger *
huc_ledger_open(const char *name, huc_warn_fn warn)
{
    size_t length = strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789-");
    struct huc_ledger *ledger;
    int device;

    if (!length || name[length] || length >= HUC_ROLE_NAME_LEN) {
        errno = EINVAL;
        return NULL;
    }
    ledger = calloc(1, sizeof(*ledger));
    if (!ledger)
        return NULL;
    device = huc_become_reporter(name);
    if (device < 0) {
        free(ledger);
        errno = -device;
        return NULL;
    }
    ledger->device = device;
    ledger->warn = warn;
    memcpy(ledger->name, name, length);
    return ledger;
}

void
huc_ledger_close(struct huc_ledger *ledger)
{
    while (ledger->processes) {
        struct huc_process *process = ledger->processes;

        ledger->processes = process->next;
        close(process->pidfd);
        free(process);
    }
    close(ledger->device);
    free(ledger);
}

/* Takes the pidfd over. */
static struct huc_process *
enter(struct huc_ledger *ledger, int pidfd, ino_t identity)
{
    struct huc_process *process;

    if (pidfd < 0)
        return NULL;
    for (process = ledger->processes; process; process = process->next) {
        if (process->identity == identity) {
            close(pidfd);
            process->connections++;
            return process;
        }
    }

    process = malloc(sizeof(*process));
    if (!process) {
        close(pidfd);
        return NULL;
    }
    *process = (struct huc_process) {
        .next = ledger->processes,
        .pidfd = pidfd,
        .identity = identity,
        .connections = 1,
    };
    ledger->processes = process;
    return process;
}

struct huc_process *
huc_ledger_connect(struct huc_ledger *ledger, int socket)
{
    ino_t identity = 0;
    int pidfd = huc_peer_pidfd(socket, &identity);
    struct huc_process *process = enter(ledger, pidfd, identity);

    if (process && process->connections == 1 && ledger->last_input_ms &&
        now_ms() - ledger->last_input_ms < HUC_INPUT_MAX * TICK_MS) {
        process->starting = STARTING_TICKS;
        rate_first_output(ledger, process, 1);
    }
    return process;
}

struct huc_process *
huc_ledger_connect_pid(struct huc_ledger *ledger, pid_t pid)
{
    ino_t identity = 0;
    int pidfd = huc_pid_pidfd(pid, &identity);

    return enter(ledger, pidfd, identity);
}

void
huc_ledger_disconnect(struct huc_ledger *ledger, struct huc_process *process)
{
    struct huc_process **link = &ledger->processes;

    if (--process->connections)
        return;
    process->input = process->output = 0;
    report(ledger, process);

    if (ledger->compositor == process)
        ledger->compositor = NULL;
    while (*link != process)
        link = &(*link)->next;
    *link = process->next;
    close(process->pidfd);
    free(process);
}

void
huc_process_set_server(struct huc_process *process)
{
    process->server = true;
}

bool
huc_process_has_output(const struct huc_process *process)
{
    return process->output;
}

void
huc_ledger_set_compositor(struct huc_ledger *ledger,
                          struct huc_process *process)
{
    ledger->compositor = process;
    if (process)
        process->drawn = 0;
}

struct huc_process *
huc_ledger_compositor(const struct huc_ledger *ledger)
{
    return ledger->compositor;
}

void
huc_ledger_input(struct huc_ledger *ledger, struct huc_process *process)
{
    struct huc_process *other;

    huc_ledger_user_is_active(ledger);
    process->input = HUC_INPUT_MAX;
    process->last_input_ms = ledger->last_input_ms;
    if (!process->newest)
        report_at_once(ledger, process);

    /* The kernel takes the highest C_tin for the newest input. */
    for (other = ledger->processes; other; other = other->next) {
        if (other->newest && other->input &&
            process->last_input_ms - other->last_input_ms > TOGETHER_MS) {
            other->input = HUC_INPUT_MAX - 1;
            report(ledger, other);
        }
    }
}

/* With less than the highest C_tin, it can neither relay nor take the lead. */
void
huc_ledger_assist(struct huc_ledger *ledger, struct huc_process *process)
{
    bool is_first = !process->input;

    if (process->input >= HUC_INPUT_MAX - 1)
        return;
    process->input = HUC_INPUT_MAX - 1;
    if (is_first)
        report_at_once(ledger, process);
}

void
huc_ledger_relay(struct huc_ledger *ledger, struct huc_process *from,
                 struct huc_process *to)
{
    if (from->input && now_ms() - from->last_input_ms <= RELAY_MS)
        huc_ledger_assist(ledger, to);
}

void
huc_ledger_user_is_active(struct huc_ledger *ledger)
{
    ledger->last_input_ms = now_ms();
}

void
huc_ledger_expect_launch(struct huc_ledger *ledger, struct huc_process *launcher)
{
    launcher->starting = LAUNCHING_TICKS;
    rate_first_output(ledger, launcher, 1);
}

void
huc_ledger_output(struct huc_ledger *ledger, struct huc_process *process,
                  uint64_t pixels, uint64_t screen_pixels)
{
    uint32_t share;

    if (!pixels || !screen_pixels || process == ledger->compositor)
        return;
    share = scale_output(pixels, HUC_OUTPUT_SCREEN, screen_pixels);
    process->drawn += share;
    process->starting = 0;
    rate_first_output(ledger, process, share);
    if (ledger->compositor)
        rate_first_output(ledger, ledger->compositor, share);
}

void
huc_ledger_manage(struct huc_ledger *ledger, struct huc_process *manager,
                  uint64_t pixels, uint64_t screen_pixels)
{
    uint32_t share;

    if (!pixels || !screen_pixels)
        return;
    share = scale_output(pixels, HUC_OUTPUT_SCREEN, screen_pixels);
    manager->managed += share;
    rate_first_output(ledger, manager, share);
}

void
huc_ledger_capture(struct huc_ledger *ledger, struct huc_process *process,
                   uint64_t pixels, uint64_t screen_pixels)
{
    uint64_t now = now_ms(), last = process->last_capture_ms;
    bool is_first = !process->capturing;

    if (!screen_pixels || pixels * LEAST_CAPTURE < screen_pixels)
        return;
    process->last_capture_ms = now;
    if (!last || now - last > CAPTURE_TICKS * TICK_MS)
        return;
    process->capturing = CAPTURE_TICKS;
    if (!process->output)
        process->output = 1;
    if (is_first)
        report_at_once(ledger, process);
}

void
huc_ledger_set_away(struct huc_ledger *ledger, bool away)
{
    int error;

    if (ledger->away == away)
        return;
    error = -huc_set_role(ledger->device, ledger->name, away ? HUC_ROLE_NO_DISPLAY : 0);
    if (error)
        warn_once(ledger, error);
    else
        ledger->away = away;
}

int
huc_ledger_timeout(const struct huc_ledger *ledger)
{
    uint64_t elapsed;

    if (!ledger->ticking)
        return -1;
    elapsed = now_ms() - ledger->last_tick_ms;
    return elapsed < TICK_MS ? (int) (TICK_MS - elapsed) : 0;
}

void
huc_ledger_tick(struct huc_ledger *ledger)
{
    uint64_t now = now_ms();
    uint64_t elapsed = now - ledger->last_tick_ms;
    struct huc_process *process;
    uint32_t best = 0;

    if (elapsed < TICK_MS)
        return;
    for (process = ledger->processes; process; process = process->next) {
        process->output = scale_output(process->drawn, TICK_MS, elapsed);
        process->drawn = 0;
        if (process->starting && --process->starting)
            process->output = 1;
        if (process->capturing && --process->capturing && !process->output)
            process->output = 1;
        if (process->output > best)
            best = process->output;
    }
    if (ledger->compositor)
        ledger->compositor->output = best;

    ledger->last_tick_ms = now;
    ledger->ticking = false;
    for (process = ledger->processes; process; process = process->next) {
        process->output = scale_output(process->output * elapsed +
                                       process->managed * TICK_MS, 1, elapsed);
        process->managed = 0;
        report(ledger, process);
        if (process->input || process->output)
            ledger->ticking = true;
        if (process->input)
            process->input--;
    }
}

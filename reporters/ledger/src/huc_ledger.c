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
/* Drawing this soon after input or hovering may be the answer to it. */
#define ANSWER_MS 500
/* A process that draws so many frames in a row unasked is animating. */
#define ANIMATION_FRAMES 3
/* Drawing within this time is one of those frames, however many requests it takes. */
#define ANIMATION_FRAME_MS 100
/* It is still again after this long without drawing, which a clock never is. */
#define STILL_MS 2000

struct huc_process {
    struct huc_process *next;
    int pidfd;
    ino_t identity;
    unsigned connections;
    uint32_t input;             /* C_tin */
    uint32_t output;            /* C_tout */
    uint64_t drawn;             /* since the last tick, in C_tout's unit */
    uint64_t managed;           /* the same, of windows that it had to map */
    uint32_t area;              /* as reported: never less than the next two */
    uint32_t frame;             /* the largest since the last tick */
    uint32_t earlier_frame;     /* the largest in the second before that */
    uint64_t last_input_ms;
    uint64_t last_hover_ms;     /* 0 once it has had input since */
    uint64_t last_draw_ms;
    uint64_t last_unasked_ms;   /* when unasked_frames last rose */
    unsigned unasked_frames;    /* in a row, up to ANIMATION_FRAMES */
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
    bool measures_frames;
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

static uint32_t
larger(uint32_t one, uint32_t other)
{
    return one > other ? one : other;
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
    uint32_t area = rated && ledger->measures_frames ? larger(process->area, 1) : 0;
    int error;

    if (process->gone || !(rated || process->reported))
        return;
    process->reported = rated;
    process->newest = process->input == HUC_INPUT_MAX;
    error = -huc_send_report(process->pidfd, process->input, process->output, area,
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
huc_ledger_measure_frames(struct huc_ledger *ledger)
{
    ledger->measures_frames = true;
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

bool
huc_process_is_watched(const struct huc_process *process)
{
    return process->area >= HUC_AREA_WATCHED;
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
    process->last_hover_ms = 0;
    if (!process->newest)
        report_at_once(ledger, process);

    /* The kernel takes the highest C_tin for the newest input, and 4 for a part in it. */
    for (other = ledger->processes; other; other = other->next) {
        if (other->newest && other->input &&
            process->last_input_ms - other->last_input_ms > TOGETHER_MS) {
            if (other->input > HUC_INPUT_MAX - 2)
                other->input = HUC_INPUT_MAX - 2;
            report(ledger, other);
        }
    }
}

void
huc_process_hover(struct huc_process *process)
{
    process->last_hover_ms = now_ms();
}

/*
 * While the pointer moves, a film's frames look just like answers. So a process
 * is judged by what it drew before, when nothing had asked it to.
 */
bool
huc_process_draws(struct huc_process *process)
{
    uint64_t now = now_ms();
    bool is_hovered = now - process->last_hover_ms <= ANSWER_MS;

    if (now - process->last_draw_ms >= STILL_MS)
        process->unasked_frames = 0;
    process->last_draw_ms = now;
    if (process->unasked_frames == ANIMATION_FRAMES)
        return false;

    if (is_hovered || now - process->last_input_ms <= ANSWER_MS) {
        process->unasked_frames = 0;
    }
    else if (now - process->last_unasked_ms >= ANIMATION_FRAME_MS) {
        process->unasked_frames++;
        process->last_unasked_ms = now;
    }
    return is_hovered;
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

/*
 * Only a tick lowers the area, so this reports once a second at most. A process
 * with no C_tout is about to get one, and is reported then.
 */
static void
note_frame(struct huc_ledger *ledger, struct huc_process *process, uint32_t area)
{
    bool was_watched = huc_process_is_watched(process);

    process->frame = larger(process->frame, area);
    process->area = larger(process->area, area);
    if (process->output && !was_watched && huc_process_is_watched(process))
        report_at_once(ledger, process);
}

void
huc_ledger_frame(struct huc_ledger *ledger, struct huc_process *process,
                 uint64_t area)
{
    uint32_t bounded = area < UINT32_MAX ? area : UINT32_MAX;

    note_frame(ledger, process, bounded);
    if (ledger->compositor)
        note_frame(ledger, ledger->compositor, bounded);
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

/*
 * A starved film may show no frame for a second, and must stay watched if it is
 * to recover. So an area lasts for two, and a report needs a C_tout to carry it.
 */
static void
measure_second(struct huc_process *process, uint64_t elapsed)
{
    process->area = larger(process->frame, process->earlier_frame);
    process->earlier_frame = process->frame;
    process->frame = 0;

    if (!process->drawn && !process->managed && huc_process_is_watched(process))
        process->output = scale_output(process->output, 1, 2);
    else
        process->output = scale_output(process->drawn, TICK_MS, elapsed);
    process->drawn = 0;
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
        measure_second(process, elapsed);
        if (process->starting && --process->starting)
            process->output = 1;
        if (process->capturing && --process->capturing && !process->output)
            process->output = 1;
        if (process != ledger->compositor)
            best = larger(best, process->output);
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

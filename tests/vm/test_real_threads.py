# SPDX-License-Identifier: GPL-2.0
"""The rule for threads, on programs that were not written for the test."""

import statistics
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from harness import (Desktop, Task, Window, expect, expect_class, expect_stays, film, huc, note,
                     run, scenario, set_huc, start, stressors, wait_until)
from harness.player import SMALL, film_file, film_from
from harness.situations.cast import keyboard, latencies, printed, probe, scratch, settle
from harness.situations.law import Figure, Unit, expect_lawful
from harness.situations.stage import set_the_stage
from harness.threads import expect_bulk
from harness.windows import window_finder
from harness.x_clients import REMOTE, SCREEN

LONG = dict(cpus=(1, 2), soak=True, timeout=900)


def kinds(threads: list[Task]) -> Counter[str]:
    """How many of `threads` are front, helper, bulk and so on."""
    found = Counter()
    for thread in threads:
        with suppress(FileNotFoundError, ProcessLookupError):
            found[huc(thread).get("thread")] += 1
    note(str(dict(found)))
    return found


def expect_no_worse_with_huc(measure: Callable[[], Figure]) -> None:
    """For programs that are too slow to start twice. Leaves HuC on."""
    figures = {}
    for is_on in (False, True):
        set_huc(is_on)
        settle()
        figures[is_on] = measure()
    expect_lawful(figures[True], figures[False])


@scenario(**LONG, icount=True, desktop=SCREEN)
def film_beside_ffmpeg_with_a_preview() -> None:
    set_the_stage(huc=True)
    player = film(SMALL)
    encoder = start("env SDL_FRAMEBUFFER_ACCELERATION=0 SDL_RENDER_DRIVER=software "
                    f"ffmpeg -nostdin -v error -stream_loop -1 -i {film_file()} "
                    "-c:v libx264 -preset veryfast -threads 8 -f null - "
                    "-s 96x54 -pix_fmt yuv420p -window_x 600 -window_y 400 -f sdl2 preview")
    changes = probe(f"window-changes {Window(encoder).id}")
    # The encoder's threads have work only once it has looked ahead.
    encoder.wait_for(lambda: len(printed(changes, "change")) > 30, "the preview", within=120)
    settle()
    before = len(printed(changes, "change"))
    seen = player.watch(10, [encoder])
    note(f"{seen}; {(shown := len(printed(changes, 'change')) - before)} frames of the preview")
    expect(seen.lost <= 0.005, "the film lost more than 0.5% of its frames")
    expect(seen.load >= 0.8 * (1 - seen.film - seen.x), "the encoder did not get the rest")
    expect(shown >= 5, "the preview stands still")
    expect(kinds(encoder.threads())["front"], "no thread is known to draw the preview")


def decoder_threads_keep_up(path: str) -> None:
    set_the_stage(huc=True)
    player = film_from(path, "--vd-lavc-threads=4")
    # Those for slices keep the name of the main thread.
    decoders = [thread for thread in player.threads()[1:] if thread.name.startswith(("av:", "mpv"))]
    expect(len(decoders) >= 3, f"mpv has no decoder threads: {player.threads()}")
    load = stressors(32)
    settle()
    note(str(seen := player.watch(8, load)))
    expect(seen.lost <= 0.01, "the film lost more than 1% of its frames")
    expect_class(decoders, "HUCOUT", within=1)
    expect(kinds(decoders)["helper"] == len(decoders), "the decoders are not all helpers")


@scenario(**LONG, icount=True, desktop=SCREEN)
def mpv_decodes_slices_in_threads() -> None:
    decoder_threads_keep_up(film_file(SMALL))


@scenario(**LONG, icount=True, desktop=SCREEN)
def mpv_decodes_frames_in_threads() -> None:
    """Here mpv waits for a thread only if that has fallen several frames behind."""
    path = scratch() / "film.mkv"
    run(f"ffmpeg -nostdin -v error -i {film_file(SMALL)} -t 20 -s 128x72 "
        f"-c:v libx264 -preset ultrafast {path}", within=300)
    decoder_threads_keep_up(str(path))


@scenario(**LONG, icount=True, desktop=REMOTE)
def llvmpipe_keeps_its_rate_under_load() -> None:
    set_the_stage(huc=True)
    gears = start("env GALLIUM_DRIVER=llvmpipe LP_NUM_THREADS=4 glxgears -geometry 200x200+50+50")

    def rates() -> list[float]:
        """It prints one every five seconds."""
        return [float(line.split()[-2]) for line in gears.output().splitlines()
                if line.endswith(" FPS")]

    def next_whole_rate() -> Figure:
        wanted = len(rates()) + 2
        gears.wait_for(lambda: len(rates()) >= wanted, "two more rates", within=120)
        return Figure(rates()[wanted - 1], Unit.FPS)

    gears.wait_for(rates, "the shaders to be compiled", within=400)
    stressors(32)
    expect_no_worse_with_huc(next_whole_rate)
    painters = [thread for thread in gears.threads() if thread.name.startswith("llvmpipe")]
    expect(len(painters) == 4, f"Mesa has no threads of its own: {gears.threads()}")
    expect(kinds(painters)["helper"] == 4, "the threads that each frame waits for are not helpers")


WORKERS = 8
# The caret is hidden so that only a key changes the window.
TYPED_PAGE = """<title>loading</title>
<textarea id=text autofocus spellcheck=false style="caret-color: transparent"></textarea>
<script>onload = () => { text.focus(); document.title = "typed-into"; };</script>"""
COMPUTING_PAGE = f"""<title>computing</title><script>
const loop = URL.createObjectURL(new Blob(["for (let x = 0; ; ) x = Math.sin(x + 1);"]));
window.workers = Array.from({{length: {WORKERS}}}, () => new Worker(loop));
</script>"""


def busy_web_workers(browser: Task) -> list[Task] | None:
    """Firefox has workers of its own under the same name, which sleep."""
    def ticks(thread: Task) -> int:
        return int(thread.stat(14)) + int(thread.stat(15))

    with suppress(FileNotFoundError, ProcessLookupError):
        before = {thread: ticks(thread) for process in browser.descendants()
                  for thread in process.threads() if thread.name == "DOM Worker"}
        time.sleep(3)
        busy = [thread for thread, was in before.items()
                if ticks(thread) > was and thread.stat(3) == "R"]
        return busy if len(busy) == WORKERS else None
    return None


@scenario(cpus=(1, 2), desktop=Desktop(glx=True), soak=True, timeout=1800)
def firefox_is_typed_into_while_another_tab_computes() -> None:
    """Pages from files share a process, so the workers are beside the thread that takes keys."""
    set_the_stage(huc=True)
    pages = [Path("/tmp/typed.html"), Path("/tmp/computing.html")]
    for page, text in zip(pages, (TYPED_PAGE, COMPUTING_PAGE)):
        page.write_text(text)
    # The first page's tab is the one in front.
    browser = start(["firefox-esr", "--offline", "--width", "500", "--height", "400",
                     *map(str, pages)], user="user1")
    window_finder("typed-into").result(within=900)
    workers = wait_until(lambda: busy_web_workers(browser), "the workers to compute", within=400)
    window = Window(browser)
    window.focus()
    keys = keyboard(window.id)
    # The first keys run code that has yet to be read from the disk.
    keys.wait_for(lambda: len(printed(keys, "latency")) >= 10, "the first echoes", within=200)
    times = {}
    for is_on in (False, True):
        set_huc(is_on)
        settle()
        times[is_on] = latencies(keys, 45)
    for figure in (statistics.median, max):
        expect_lawful(*(Figure(figure(times[is_on]), Unit.MS) for is_on in (True, False)))
    expect_stays(browser, "HUCIN", 10)
    expect_bulk(workers)

# SPDX-License-Identifier: GPL-2.0
"""Players made of several processes, and players that compete."""

import os
import time
from pathlib import Path

from harness import (Desktop, Window, expect, expect_class, film, huc, huc_class, note, press,
                     scenario, start, stressors, type_text)
from harness.placing import cpus_used
from harness.player import MEDIUM, SMALL, film_file, piped_film
from harness.threads import named
from harness.windows import window_finder
from harness.x_clients import Client

DESK = dict(icount=True, cpus=1, soak_cpus=2, desktop=True)


@scenario(**DESK, timeout=150)
def decoder_piped_into_a_player() -> None:
    player, decoder = piped_film(f"ffmpeg -nostdin -v error -threads 1 -i {film_file()} "
                                 "-threads 1 -filter_threads 1 -vf crop=128:72 -f yuv4mpegpipe -")
    unloaded = player.watch(2)
    load = stressors(32)
    expect_class([player, decoder], "HUCOUT", within=2)
    seen = player.watch(5, load)
    note(f"{seen}; unloaded, {unloaded.lost:.1%} lost")
    expect(1 - seen.lost >= 0.9 * (1 - unloaded.lost), "the player lost a tenth of its frames")
    expect(huc(decoder)["source"] == str(player.pid), f"the decoder: {huc(decoder)}")
    expect_class(load, "OTHER")


@scenario(icount=True, cpus=1, desktop=True, timeout=240)
def two_films_that_do_not_fit_keep_their_stock_shares() -> None:
    """The paper's Figure 10. The covered film has the lower rating, and is still watched."""
    below, above = film(position="+40+60"), film(position="+200+60")
    load = stressors(4)
    # The first film starts with the rating that it earned alone. Six tenths of it still show.
    for _ in range(12):
        time.sleep(1)
        ratings = [int(huc(player)["out"]) for player in (below, above)]
        if ratings[0] < 0.75 * ratings[1]:
            break
    expect(ratings[0] < 0.75 * ratings[1], f"covering left the ratings at {ratings}")
    before = [player.frames_shown() for player in (below, above)]
    used = cpus_used(10, below=[below], above=[above], load=load)
    rates = [(player.frames_shown() - was) / 10 for player, was in zip((below, above), before)]
    note(f"{rates[0]:.0f} and {rates[1]:.0f} frames a second; {used}")
    expect(sum(rates) < 48, "the two films fit, so they did not compete")
    # Each film has at least one of the six runnable threads.
    expect(min(used["above"], used["below"]) > 1 / 6, "a film has less than its stock share")
    expect_class([below, above], "HUCOUT")
    expect_class(load, "OTHER")


@scenario(icount=True, cpus=(1, 2), desktop=True)
def film_survives_typing_into_a_hog() -> None:
    # The first key from a keyboard has X and its clients load a keymap, which would stop the film.
    press("shift")
    player = film(MEDIUM if os.cpu_count() == 1 else SMALL)
    burner = Client("key-burner 200x200+600+300")
    burner.focus()
    load = stressors(10)
    type_text("xx")
    time.sleep(1)
    seen = player.watch_during(lambda: type_text("x" * 25, interval=0.2), [burner])
    note(str(seen))
    expect_class(burner, "HUCIN")
    expect_class(player, "HUCOUT")
    expect_class(load, "OTHER")
    expect(seen.lost <= 0.02 and burner.count("key") == 27, "the film or the typing was held up")


@scenario(**DESK)
def new_window_earns_a_rating_on_a_full_machine() -> None:
    """The paper's §5.2. The newcomer's parent is not rated, so it inherits nothing."""
    busy = [Client(f"animate --geometry 200x200+{x}+9 --fps 0 --work 20", ready="frame")
            for x in (9, 300)]
    load = stressors(2)
    expect_class(busy, "HUCOUT", within=2)
    newcomer = Client("animate --geometry 96x96+600+9 --work 10", ready="frame")
    expect_class(newcomer, "HUCOUT", within=2)
    time.sleep(2)
    used = cpus_used(2, newcomer=[newcomer])["newcomer"]
    note(f"the newcomer gets {used:.0%} of a CPU")
    expect(used > 0.04, "the newcomer is shut out")
    expect_class(load, "OTHER")


PAGE = """<canvas id=c width=200 height=200></canvas><script>
const pen = c.getContext("2d");
(function draw(time) {
  document.title = "animating";
  pen.fillStyle = `hsl(${time / 5 % 360} 90% 50%)`;
  pen.fillRect(0, 0, 200, 200);
  requestAnimationFrame(draw);
})(0);
</script>"""


@scenario(cpus=(1, 2), desktop=Desktop(glx=True), soak=True, timeout=900)
def browser_playing_an_animation() -> None:
    Path("/tmp/page.html").write_text(PAGE)
    browser = start("firefox-esr --offline --width 500 --height 400 /tmp/page.html", user="user1")
    window_finder("animating").result(within=700)
    Window(browser).focus()
    load = stressors(4)
    page = browser.find("file:// Content")
    expect_class(page, "HUCOUT", within=60)
    # The browser's first thread has no part in a frame, and without input is ordinary when busy.
    painters = named(browser, "Renderer") + named(browser, "Compositor")
    path = [page, *painters]
    seen = [list(map(huc_class, path)) for _ in range(40) if not time.sleep(0.25)]
    for thread, classes in zip(path, zip(*seen)):
        note(f"{thread} was HUCOUT in {classes.count('HUCOUT')} of 40 samples: {huc(thread)}")
        expect(classes.count("HUCOUT") >= 36, f"{thread} does not stay promoted")
    expect_class(load, "OTHER")

# SPDX-License-Identifier: GPL-2.0
"""A Tk window that changes at each key, while two threads compute. All share the GIL."""

import itertools
import threading
import tkinter


def compute() -> None:
    for number in itertools.count():
        sum(range(number % 100))


def main() -> None:
    root, shades = tkinter.Tk(), itertools.cycle(("navy", "teal", "olive"))
    root.title("typed-into")
    root.geometry("128x96")
    root.bind("<KeyPress>", lambda _: root.configure(background=next(shades)))
    root.update()
    for _ in range(2):
        threading.Thread(target=compute, daemon=True).start()
    root.mainloop()


if __name__ == "__main__":
    main()

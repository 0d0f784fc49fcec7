"""From the press of Register to the aligned views and the findings, beside the library alone.

Each pair is 1 mm. The longest stall is the longest time for which the window answered no event.
Run as ``xvfb-run -s "-screen 0 1920x1080x24" python -m Testing.benchmarks.panel``.
"""

import argparse
from statistics import median
from time import perf_counter, thread_time

import numpy as np
from PySide6 import QtCore, QtWidgets

from LandmarkRegistrationLib import register
from LandmarkRegistrationLib.gui.desktop.window import shared_window
from LandmarkRegistrationLib.io.scans import read_scan
from LandmarkRegistrationLib.validation.phantom.head import demo_pair
from Testing.real_scans import real

PAIRS = {
    "real": lambda: [read_scan(real(name)) for name in ("volunteer/t1_2010", "heads/rorden_t1")],
    "generated": lambda: [read_scan(head.volume) for head in demo_pair(1.0)[:2]],
}
BEAT_MS, REST_SECONDS = 5, 0.3
COLUMNS = ("library", "views", "ratio", "findings", "longest stall", "its CPU time")


def run_until(is_done):
    """Runs Qt's loop, and returns the wall and the main thread's CPU time at each beat."""
    loop, timer, beats = QtCore.QEventLoop(), QtCore.QTimer(), [(perf_counter(), thread_time())]

    def beat():
        beats.append((perf_counter(), thread_time()))
        if is_done():
            loop.quit()

    timer.timeout.connect(beat)
    timer.start(BEAT_MS)
    loop.exec()
    timer.stop()
    return np.array(beats)


def rest():
    end = perf_counter() + REST_SECONDS
    return run_until(lambda: perf_counter() > end)


def read_once(window, panel, scans):
    context, view, drawn = panel.context, window.slice_view("Yellow"), []
    window.scene.Clear(0)
    window.add_scans(scans)
    rest()
    watching = view.render_window.AddObserver(
        "EndEvent", lambda *_: context.shows_pair and drawn.append(perf_counter())
    )
    change = context.logic.change
    QtCore.QTimer.singleShot(0, panel.widget.findChild(QtWidgets.QWidget, "register").click)
    beats = run_until(lambda: drawn and (change.outcome or change.problem or change.refusal))
    stalls = np.diff(np.concatenate([beats, rest()]), axis=0).max(axis=0)
    view.render_window.RemoveObserver(watching)

    began = perf_counter()
    register(*scans)
    library, views = perf_counter() - began, drawn[0] - beats[0, 0]
    return library, views, views / library, beats[-1, 0] - beats[0, 0], *stalls


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pairs", nargs="*", default=list(PAIRS), help=", ".join(PAIRS))
    parser.add_argument("--repeats", type=int, default=3, help="after the first press")
    arguments = parser.parse_args()
    window = shared_window()
    panel = window.add_panel()
    print(f"Seconds, in a window of {window.width()} x {window.height()}")
    print("| Pair |", " | ".join(COLUMNS), "|")
    for name in arguments.pairs:
        scans = PAIRS[name]()
        first, *later = (read_once(window, panel, scans) for _ in range(1 + arguments.repeats))
        rows = {"first press": first, "median": map(median, zip(*later, strict=True))}
        for title, row in list(rows.items())[: 1 + bool(later)]:
            print(f"| {name}, {title} |", " | ".join(f"{each:.2f}" for each in row), "|")
    panel.close()
    window.finalize()


if __name__ == "__main__":
    main()

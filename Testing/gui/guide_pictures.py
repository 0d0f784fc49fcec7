"""Takes the pictures of the guide: ``xvfb-run python -m Testing.gui.guide_pictures``."""

from datetime import datetime
from pathlib import Path

from PySide6.QtTest import QTest

from LandmarkRegistrationLib.core.scan import Scan
from LandmarkRegistrationLib.gui.desktop.window import shared_window
from LandmarkRegistrationLib.validation.phantom.head import demo_pair

from .user import User

IMAGES = Path(__file__).parents[2] / "docs" / "images"


def main():
    window = shared_window()
    window.resize(1270, 680)
    user = User(window, window.add_panel())

    def take(name):
        user.settle()
        QTest.qWait(500)
        window.screen().grabWindow(window.winId()).save(str(IMAGES / f"{name}.jpg"), quality=75)

    days = datetime(2025, 1, 14), datetime(2025, 4, 15)
    names = "Generated baseline", "Generated follow-up"
    heads = zip(demo_pair(1.0), names, days, strict=False)
    window.add_scans([Scan(head.volume, name, acquired=day) for head, name, day in heads])
    user.settle()
    user.press("register")
    user.until(lambda: user.cells("findings"))
    take("reading")
    user.mode("checkerboard_colour")
    user.press("3d")
    user.until(lambda: user.node("plane"))
    take("review")
    user.mode("side_by_side")
    user.drag_point("Red+", 1, "eye_left", (12, 6))
    take("correcting")
    user.panel.close()
    window.finalize()


if __name__ == "__main__":
    main()

"""Draws Resources/Landmarks: ``python -m Testing.gui.landmark_drawings``."""

from PySide6 import QtGui, QtSvg

from LandmarkRegistrationLib.gui.panel.resources import DRAWINGS

SIZE = (160, 132)
SKIN = 'fill="#3a3f47" stroke="#c9ced6" stroke-width="2"'
SINUS = 'fill="none" stroke="#56b4e9" stroke-width="4" stroke-linecap="round"'
GLOBE = 'fill="#15171b" stroke="#c9ced6" stroke-width="1.5"'
SAGITTAL = f"""
<path {SKIN} d="M34 58 C28 22 58 6 88 6 C124 6 146 32 143 62 C141 86 126 98 120 110 L120 134
  L62 134 L58 124 C46 128 34 126 34 116 L33 106 L30 101 L33 95 L18 90 L34 64 Z"/>
<path fill="#737a85" d="M44 52 C42 28 64 17 88 17 C116 17 132 38 131 62 C130 72 126 78 120 79
  C122 92 112 98 100 96 L98 118 L88 118 L85 78 C70 74 64 62 44 52 Z"/>
<path {SINUS} d="M42 42 C48 22 68 14 88 14 C118 14 136 36 134 62 C133 70 131 75 128 79 L104 62"/>
<circle cx="47" cy="69" r="7" {GLOBE}/>
"""
AXIAL = f"""
<path {SKIN} d="M80 4 L88 18 C112 16 126 40 126 70 C126 106 106 128 80 128 C54 128 34 106 34 70
  C34 40 48 16 72 18 Z"/>
<path fill="#737a85" d="M80 56 C96 46 118 50 118 74 C118 102 102 120 80 120 C58 120 42 102 42 74
  C42 50 64 46 80 56 Z"/>
<circle cx="61" cy="34" r="11" {GLOBE}/><circle cx="99" cy="34" r="11" {GLOBE}/>
<path fill="none" stroke="#c9ced6" stroke-width="2.5"
  d="M9 80 V58 H15 C24 58 24 69 15 69 H9 M14 69 L22 80 M140 58 V79 H152"/>
"""
PLANE = """
<path stroke="#f0e442" stroke-width="1.5" stroke-dasharray="4 3" d="M8 64 L154 82 M95 14 L87 74"/>
"""
LANDMARKS = {
    "nose": (SAGITTAL, 26, 77),
    "eye_left": (AXIAL, 99, 34),
    "eye_right": (AXIAL, 61, 34),
    "sinus_confluence": (SAGITTAL, 128, 79),
    "sinus_apex": (SAGITTAL + PLANE, 95, 14),
}


def main():
    for label, (head, x, y) in LANDMARKS.items():
        mark = f'<circle cx="{x}" cy="{y}" r="6" fill="#e69f00" stroke="white" stroke-width="2"/>'
        drawing = '<svg viewBox="0 0 {} {}">{}</svg>'.format(*SIZE, head + mark)
        image = QtGui.QImage(*SIZE, QtGui.QImage.Format_RGB32)
        image.fill(QtGui.QColor("#15171b"))
        with QtGui.QPainter(image) as painter:
            QtSvg.QSvgRenderer(drawing.encode()).render(painter)
        image.save(str(DRAWINGS / f"{label}.png"))


if __name__ == "__main__":
    main()

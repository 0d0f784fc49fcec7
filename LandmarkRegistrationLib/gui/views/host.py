"""All that differs between 3D Slicer and the desktop viewer."""

from typing import Any, Protocol

from ..model.layouts import Layout


class Host(Protocol):
    scene: Any
    application_logic: Any
    samples_title: str

    def show_layout(self, layout: Layout) -> None:
        """Show both rows (``pairs``), or the top row and the 3D view (``review``)."""

    def load_samples(self) -> tuple[Any, Any]:
        """Add an example baseline and follow-up to the scene."""

    def process_events(self) -> None: ...

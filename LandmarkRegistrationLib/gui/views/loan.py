"""Changes to nodes that are not ours, to be taken back."""

from typing import Any


class Loan:
    """Sets a node's attribute by its VTK name, and remembers how it was found."""

    def __init__(self) -> None:
        self._changes: dict[tuple[Any, str], tuple[Any, Any]] = {}  # as found, and as we set it

    def set(self, node: Any, **values: Any) -> None:
        for name, value in values.items():
            found = (
                self._changes[node, name][0] if (node, name) in self._changes else _get(node, name)
            )
            _set(node, name, value)
            self._changes[node, name] = found, _get(node, name)

    def is_intact(self, node: Any, name: str) -> bool:
        """Whether it is still as we set it, or has only lost a node that was deleted."""
        ours, now = self._changes[node, name][1], _get(node, name)
        return now == ours or (now is None and _dangles(node, name, ours))

    def give_back(self) -> None:
        """What the user has changed meanwhile stays as they set it."""
        for (node, name), (found, _) in reversed(self._changes.items()):
            if node.GetScene() is not None and self.is_intact(node, name):
                _set(node, name, None if _dangles(node, name, found) else found)
        self._changes = {}


def _dangles(node: Any, name: str, value: Any) -> bool:
    return name.endswith("ID") and bool(value) and node.GetScene().GetNodeByID(value) is None


def _get(node: Any, name: str) -> Any:
    return getattr(node, f"Get{name}")()


def _set(node: Any, name: str, value: Any) -> None:
    if _get(node, name) != value:
        (getattr(node, f"SetAndObserve{name}", None) or getattr(node, f"Set{name}"))(value)

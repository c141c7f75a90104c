"""How a service turns a model's output into commands. Loading this loads nothing heavy."""

from collections.abc import Mapping
from dataclasses import dataclass, field

SCHEMES = ("hold", "step", "scan")
MAX_GAP = 0.3  # seconds


@dataclass(frozen=True)
class Settings:
    commands: Mapping[str, str] = field(default_factory=dict)  # class to command
    sensitivity: float = 0.0
    latch: bool = False
    max_gap: float = MAX_GAP
    scheme: str = "hold"
    step: float = 1.5  # seconds
    offer: tuple[str, ...] = ("forward", "left", "right")
    dwell: float = 6.5  # seconds
    clench: bool = False

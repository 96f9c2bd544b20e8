"""Light on the screen at known times. PsychoPy is imported only when a window opens."""

__all__: list[str] = []

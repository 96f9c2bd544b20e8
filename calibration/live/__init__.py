"""The amplifier while it runs: its stream, its clock, and the recording of both."""

"""Sizes past which input is refused. Each lies well above real use."""

MAX_TARGETS = 1024
MAX_SLOTS = 32
MAX_CHANNELS = 512
MAX_SAMPLE_RATE_HZ = 20_000
MAX_TEXT_FILE_BYTES = 2**20
MAX_UNPACKED_BYTES = 2 * 2**30
MAX_RECORDING_BYTES = 16 * 2**30

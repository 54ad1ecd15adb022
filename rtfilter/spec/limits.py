"""The largest inputs that are accepted. Anything past them is refused before any work is done."""

MAX_ORDER = 128
MAX_TAPS = 131_072
MAX_SOLVED_TAPS = 8_191  # equiripple and least squares
MAX_RESPONSE_TAPS = 1_048_576  # taps that are given and not designed, as an impulse response is
MAX_CURVE_POINTS = 10_000
MAX_FITTED_SECTIONS = 32
MAX_RADIUS = 1e15  # of a zero; one so far out is a plain delay, to within rounding
MAX_DELAY = 2.0  # seconds
MAX_BANDS = 64
MAX_FILTERS = 64
MAX_CHANNELS = 32
MIN_SAMPLE_RATE = 1
MAX_SAMPLE_RATE = 768_000
MAX_DECIBELS = 300  # float64 resolves about 320 dB
MAX_TEXT_BYTES = 16 * 1024 * 1024

DEFAULT_SAMPLE_RATE = 48_000
PROBE_LEVEL = -20.0  # dB RMS below full scale, of white noise, before the preset's gain

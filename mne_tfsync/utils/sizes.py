"""How large the blocks of work are. No result depends on these but by rounding."""

import math

#: The bytes that an inner loop works on, which should stay in the processor's cache.
CACHE = 3 * 2**19
#: The bytes of samples that are read from a recording at a time.
READ = 2**22
#: The bytes of samples or coefficients that one task holds.
TASK = 2**24
#: The bytes of coefficients that all tasks share.
SHARED = 2**28
#: The bytes of Epochs that are loaded whole, since MNE rereads all channels for one.
PRELOAD = 2**27

#: The output samples of a tile, unless the transform reaches further.
TILE_SAMPLES = 2**13
#: The channels that are read together, since a file gives all at the cost of one.
READ_CHANNELS = 8
#: The times that are written together, since the rows of a result lie far apart.
WRITE_TIMES = 16
#: The pairs of one task in a moving window, and those that are summed together.
TASK_PAIRS, WINDOW_PAIRS = 512, 64
#: The frequencies of one task of single trials, which reuse the same memory.
TASK_FREQS = 5
#: The segments and channels of one task of bicoherence.
TASK_SEGMENTS, TASK_CHANNELS = 256, 4
#: The observations that one pass of an inner loop sums.
LOOP_OBSERVATIONS = 256
#: The segments whose places are listed at a time.
LISTED_SEGMENTS = 2**18

#: The draws of a test that are held at once.
DRAWS = 127
#: The null values that one task holds: its cells times those draws.
NULL_VALUES = 2**19
#: The units of a window whose sums are kept apart, to reverse or leave out each.
UNITS = 256
#: The times of a moving window that are tested together.
TESTED_TIMES = 1024
#: The pairs of those.
TESTED_PAIRS = 16
#: The cells whose terms are permuted together.
PERMUTED_CELLS = 2048


def chunks(n_items: int, max_size: float) -> list[slice]:
    """Split ``range(n_items)`` into even slices of at most ``max_size``, or of one."""
    count = math.ceil(n_items / max(1, int(max_size)))
    return [
        slice(k * n_items // count, (k + 1) * n_items // count) for k in range(count)
    ]


def split(span: slice, max_size: float) -> list[slice]:
    """Split a slice as :func:`chunks` splits a count."""
    pieces = chunks(max(0, span.stop - span.start), max_size)
    return [
        slice(span.start + piece.start, span.start + piece.stop) for piece in pieces
    ]

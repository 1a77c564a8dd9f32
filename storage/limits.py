"""What an input may hold. Each is far above real use, and is there to refuse a bad file quickly."""

MAX_VERTICES = 20_000_000
MAX_STEPS = 1_000_000  # an age must fit in 20 bits
MAX_LABELS = 1_000_000  # and so must a label's number
MAX_COLUMNS = 20_000
MAX_LINE_BYTES = 64 << 20
MAX_UNPACKED_BYTES = 8 << 30
# A file may unpack to this much in any case, and beyond it to so many times its size. Real tables
# pack by 20 at most.
FREELY_UNPACKED_BYTES = 64 << 20
MAX_PACKING_RATIO = 100
MAX_WEIGHT = 1e20  # from here on a weight is a constraint


def room_for(packed_bytes: int) -> int:
    return min(MAX_UNPACKED_BYTES, max(FREELY_UNPACKED_BYTES, MAX_PACKING_RATIO * packed_bytes))

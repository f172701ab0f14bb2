from .counter import Counter

TARGETS_AT_ONCE: int
MAX_ROWS: int

class MembersCounter(Counter): ...

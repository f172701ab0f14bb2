from .._types import Array

class Tails:
    def __init__(self, log_factorials: Array) -> None: ...

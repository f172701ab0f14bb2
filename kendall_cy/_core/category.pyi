from .._types import Array

class Category:
    def __init__(self, levels: Array) -> None: ...

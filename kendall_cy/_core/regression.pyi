from .._types import Array
from .category import Category

class Regression:
    def __init__(
        self, strata: Array, strata_are_clusters: bool, most_terms: int, category: Category | None
    ) -> None: ...

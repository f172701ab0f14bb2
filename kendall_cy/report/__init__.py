"""One page that says what goes with a target, what predicts it, and how sure that is."""

from .._runtime.extras import require as _require

for _module in ("jinja2", "matplotlib"):
    _require(_module, "report")

from ._page import Report, write  # noqa: E402

__all__ = ["Report", "write"]

write.__module__ = Report.__module__ = __name__

"""The compiled kernels. `_inputs` checks the user's data; a kernel checks what its buffers need."""

try:
    from . import dispatch  # noqa: F401
except ImportError as error:
    raise ImportError(
        "kendall_cy's compiled extension is not built for this Python. "
        "In the top folder of the checkout, run: python -m pip install -e ."
    ) from error

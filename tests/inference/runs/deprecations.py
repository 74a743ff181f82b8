import warnings
from contextlib import contextmanager


@contextmanager
def arviz_deprecations():
    """ArviZ 1.3 uses `DataTree.ds`, which newer xarrays deprecate. Any other warning fails."""
    with warnings.catch_warnings(record=True, action="always") as issued:
        yield
    for it in issued:
        assert "DataTree.ds" in str(it.message), it
        assert "arviz" in it.filename, it

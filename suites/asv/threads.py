"""One BLAS thread, whatever the environment says."""

import scipy.linalg  # noqa: F401  (loads NumPy's BLAS and SciPy's, so that both are limited)
from threadpoolctl import threadpool_limits


class OneThread:
    """asv calls `setup` and `teardown` around every sample, off the clock."""

    _limits: threadpool_limits | None = None

    def setup(self, name: str) -> None:
        self._limits = threadpool_limits(1)

    def teardown(self, name: str) -> None:
        if self._limits is not None:
            self._limits.restore_original_limits()

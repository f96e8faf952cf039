"""All compiled code. docs/architecture.md says how a kernel is written, compiled and loaded.

The compiler has its own version of each name here, in toolchain/compiler.py and intrinsics.py.
"""

import functools
from typing import Any

from bench_qsdp.kernels.toolchain.loading import Kernel


def kernel(function: Any = None, **variants: str) -> Any:
    """Declares a function that Python calls. Its annotations, from `types`, are its signature.

    `@kernel(number="fd")` compiles it for `Numbers` of each of these NumPy types.
    """
    return Kernel(function, variants) if function else functools.partial(kernel, **variants)


def _for_kernels_only(*_: Any) -> Any:
    return _refuse


def _refuse(*_: Any) -> Any:
    raise TypeError("only a kernel can call this function")


# They declare functions that only kernels call, with any types. An inlined one can return a slice.
subroutine = inlined = _for_kernels_only
call_blas = add_rows = sum_rank_two = _refuse

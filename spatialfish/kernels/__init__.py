"""Support for compiled kernels. No other package imports numba or llvmlite.

Start with ``decorators``, which compile a function and keep it in ``cache``. ``intrinsics`` gives
kernels SIMD arithmetic over ages, and prefetching. The kernels themselves live beside the code that
calls them.
"""

"""Support for compiled kernels. No other package imports numba or llvmlite.

Start with ``decorators``, which compile and cache a function. ``intrinsics`` gives kernels SIMD
arithmetic over ages, and prefetching. The kernels themselves live beside the code that calls them.
"""

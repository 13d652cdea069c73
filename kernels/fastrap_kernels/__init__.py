"""The Numba kernels of fastrap: arrays in, arrays out. Private to fastrap, and free to change.

Kernels release the GIL, allocate nothing and trust their arguments. Their callers check shapes and
supply the scratch space.
"""

"""Plumbing that knows nothing of knapsacks.

    Time        clock.py, deadline.py, meter.py (the deadline as a bound sees it), throttle.py, signals.py
    Workers     pools.py, cluster.py (on Dask), dispatch.py (the loop that feeds them), processes.py
    Machine     memory.py, threads.py (of the linear algebra), highs.py, files.py, garbage.py
    Objects     lazy.py (attributes that are computed on first use)
    Kernels     jit.py (how Numba compiles them), loading.py (when), arrays.py (their types), and what they
                call: lapack.py, simd.py, products.py and random_numbers.py

A *kernel* is a function that Numba compiles. It checks no index, and cannot be interrupted.
"""

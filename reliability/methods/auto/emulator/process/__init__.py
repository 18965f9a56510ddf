"""The surrogate of ``auto``: Gaussian processes whose kernel is layered from simple to rough.

It computes in NumPy on the CPU whatever the study's device. Its matrices are small and its calls
many, so that torch's overhead for each operation would be most of the time.
"""

"""Numba kernels. They see arrays, never labels, and minimise E = Σ h s + Σ J s s."""

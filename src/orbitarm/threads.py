"""The environment that keeps NumPy's libraries on one thread, if it is set before their import."""

# The matrices are small, so more threads would only spin.
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

"""The HTTP service, its store and its command line. Nothing here is a public Python interface."""

import os

# Work is spread over processes, and BLAS threads do not survive a fork. NumPy reads these once.
for _variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(_variable, "1")

"""The Celery worker: claim a task, run it, store the result. Nothing here is a public interface."""

import service  # noqa: F401 (it limits BLAS to one thread, which must come before NumPy loads)

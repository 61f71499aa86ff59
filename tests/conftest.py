import os

# As the command line does: tests run side by side, and idle threads of the linear algebra spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

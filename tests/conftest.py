import os

# The tests already fill every core, and idle threads of these libraries spin.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")


def pytest_configure(config):
    # The slow tests lie together, so an idle process must be able to take another's.
    if getattr(config.option, "dist", None) == "load":
        config.option.dist = "worksteal"

import os

import pytest

# As the command line does: tests run side by side, and idle threads of the linear algebra spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    """A page or an example that draws in 3D is skipped on a machine without OpenGL, except in CI."""
    from irs_scene.view.opengl import NoOpenGL

    try:
        return (yield)
    except NoOpenGL:
        if os.environ.get("CI", "").lower() == "true":
            raise
        pytest.skip("OpenGL does not work here")

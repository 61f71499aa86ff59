"""The window, in processes of its own: once VTK has drawn without a display, it opens no window."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

import irs_scene as irs

PATIENCE = 300


def test_clicks_drags_keys_and_reloads(display):
    checks = Path(__file__).with_name("window_checks.py")
    command = [sys.executable, "-m", "pytest", "-q", "--tb=short", "-p", "no:cacheprovider", str(checks)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_command_opens_saved_results_and_ends_on_q(display, floor, tmp_path):
    irs.save(floor, tmp_path / "floor.nc")
    command = [sys.executable, "-m", "irs_scene", "view", str(tmp_path / "floor.nc"), "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as child:
        try:
            deadline = time.monotonic() + PATIENCE
            while child.poll() is None and time.monotonic() < deadline:
                subprocess.run(["xdotool", "mousemove", "30", "300", "key", "q", "sleep", "0.3"], check=True)
        finally:
            child.kill()
        assert child.wait() == 0 and json.load(child.stdout) == {"saved": [], "warnings": []}


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_without_a_display_the_command_names_what_works(lab_file):
    environment = {key: value for key, value in os.environ.items() if key != "DISPLAY"}
    command = [sys.executable, "-m", "irs_scene", "view", str(lab_file)]
    done = subprocess.run(command, capture_output=True, text=True, env=environment, timeout=PATIENCE)
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert "needs a display" in done.stderr and "irs-scene run" in done.stderr

import json

import pytest


@pytest.fixture
def write(tmp_path):
    """Writes bytes, text or JSON to a file of the given name, and returns its path."""

    def write(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        content = json.dumps(content) if isinstance(content, dict) else content
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write

"""Writing a file whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from irs_scene.errors import SceneError


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """A temporary path with the same ending, which takes the place of `path` only if the block finishes."""
    temporary = path.with_name(f".partial-{secrets.token_hex(4)}{path.suffix.lower()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        os.replace(temporary, path)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        raise SceneError(f"{path}: cannot be written: {cause}. Free some space, or choose another place.") from None
    finally:
        with suppress(OSError):
            temporary.unlink()

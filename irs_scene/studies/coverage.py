"""Maps, as users ask for them."""

from typing import Any

from irs_scene.channel import maps
from irs_scene.channel.result import Result
from irs_scene.scene.scene import Scene


def coverage(scene: Scene, name: str | None = None, **keys: Any) -> Result:
    """The scene's map `name`, or a map of the given `keys`, such as height=1.0, cell="5 cm", refocus=True.

    With both, the keys change the named map. With neither it is the scene's only map, or else the floor at 1 m.
    """
    return maps.coverage(scene, name, keys)

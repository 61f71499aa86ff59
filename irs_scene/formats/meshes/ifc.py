"""IFC building models, through IfcOpenShell: a node for each built element."""

import re
from collections import Counter
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from irs_scene.errors import SceneError
from irs_scene.formats.meshes import ifc_layers
from irs_scene.formats.meshes.polygons import require_triangles
from irs_scene.formats.meshes.records import Node, SceneGraph, Surface
from irs_scene.formats.meshes.scene_graph import clean_name, require_size
from irs_scene.formats.text import damaged, decode, read_bytes, unpacked

_IMMATERIAL = ("IfcFeatureElementSubtraction", "IfcVirtualElement")
# The identifiers of shapes that describe something other than an element's matter.
_NOT_BODY = re.compile("annotation|axis|box|clearance|cog|footprint|lighting|plan|profile|reference|surface")


def read(path: Path) -> SceneGraph:
    """The walls, slabs, doors, furniture and other elements of a model, with their openings cut out."""
    data = read_bytes(path)
    try:
        import ifcopenshell
        import ifcopenshell.geom
        import ifcopenshell.util.unit
    except ImportError:
        raise SceneError("Reading IFC needs the ifc extra. Install it: pip install 'irs-scene[ifc]'") from None

    text = decode(unpacked(data, (".ifc",))).strip()
    if not text.startswith("ISO-10303-21") or "END-ISO-10303-21" not in text[-1000:]:
        raise damaged("it is cut short, or is not IFC in STEP form")
    ifcopenshell.get_log()  # Reading the log empties it.
    model = ifcopenshell.file.from_string(text)
    notes = []
    if broken := re.search(r"(?im)^\[error\](?: [\[{][^\]}]*[\]}])* (.*)", ifcopenshell.get_log()):
        notes.append(f"The file is damaged ({broken[1][:120]}), so elements may be misplaced. Export it again.")
    products = [product for product in model.by_type("IfcProduct") if product.Representation]
    bodies = {product: _body(product) for product in products}
    for product, shapes in bodies.items():
        if shapes:  # IfcOpenShell would build whichever shape it met first, also for an opening.
            product.Representation.Representations = shapes
    built = [product for product in products if bodies[product] and _is_matter(product)]
    _require_size(model, built)
    unit = float(ifcopenshell.util.unit.calculate_unit_scale(model))
    settings = ifcopenshell.geom.settings()
    settings.set("use-material-names", True)
    settings.set("apply-default-materials", False)
    graph, nodes, triangles = SceneGraph([], "IFC", unit, "z", notes=notes), {}, 0
    # In its own coordinates, a repeated shape is built once. More threads gain little: the one that feeds them spins.
    made: Any = ifcopenshell.geom.iterate(settings, model, include=built) if built else ()
    for shape in made:
        node = nodes[shape.id] = _node(model.by_id(shape.id), shape, graph)
        triangles += sum(len(surface.faces) for surface in node.surfaces)
        require_triangles(triangles)
    if others := Counter(product.is_a() for product in set(products) - set(built)):
        listed = ", ".join(f"{count} {kind}" for kind, count in sorted(others.items()))
        notes.append(f"Spaces, openings and whatever else is not built were left out: {listed}.")
    if failed := [element.Name or element.is_a() for element in built if element.id() not in nodes]:
        notes.append(f"No surface could be made for {len(failed)} of the elements, such as {failed[0]!r}.")
    graph.roots = [nodes[key] for key in sorted(nodes)]
    return graph


def _is_matter(product: Any) -> bool:
    """Whether a product is built. A provision only reserves room for a hole or for access."""
    from ifcopenshell.util.element import get_predefined_type

    if not (product.is_a("IfcElement") or product.is_a("IfcProxy")) or any(map(product.is_a, _IMMATERIAL)):
        return False
    kinds = f"{get_predefined_type(product)} {getattr(product, 'PredefinedType', '')} {product.ObjectType}"
    return not re.search("provision.?for.?(void|space)", kinds, re.IGNORECASE)


def _body(product: Any) -> list[Any]:
    """A product's Body in the 3D model; failing that, its fallback or a shape that is not said to be anything else."""
    ranked: dict[int, list[Any]] = {}
    for shape in product.Representation.Representations:
        context = shape.ContextOfItems
        name = (shape.RepresentationIdentifier or context.ContextIdentifier or "").lower()
        view = getattr(context, "TargetView", None) or "MODEL_VIEW"
        if not _NOT_BODY.fullmatch(name) and (context.ContextType or "").lower() != "plan":
            ranked.setdefault(2 * (view != "MODEL_VIEW") + (name != "body"), []).append(shape)
    return ranked[min(ranked)] if ranked else []


def _require_size(model: Any, elements: list[Any]) -> None:
    """Hold mapped items, which are IFC's instances, to the limits before any is built."""
    nodes = {shape.id(): Node(f"#{shape.id()}") for shape in model.by_type("IfcRepresentation")}
    for key, node in nodes.items():
        mapped = [item for item in model.by_id(key).Items or () if item.is_a("IfcMappedItem")]
        node.children = [nodes[item.MappingSource.MappedRepresentation.id()] for item in mapped]
    require_size([nodes[shape.id()] for element in elements for shape in element.Representation.Representations])


def _node(element: Any, shape: Any, graph: SceneGraph) -> Node:
    from ifcopenshell.util.element import get_aggregate, get_container
    from ifcopenshell.util.schema import get_declaration, get_supertypes

    geometry, matrix = shape.geometry, np.reshape(shape.transformation.matrix, (4, 4)).T
    vertices = (np.reshape(geometry.verts, (-1, 3)) @ matrix[:3, :3].T + matrix[:3, 3]) / (graph.unit or 1)
    faces = np.array(geometry.faces, np.int64).reshape(-1, 3)
    (material, *aliases), styles = _material(element, graph), np.array(geometry.material_ids)
    shown = {style: geometry.materials[style].name if style >= 0 else None for style in np.unique(styles)}
    surfaces = [Surface(vertices, faces[styles == style], material or name) for style, name in shown.items()]
    lineage = [element.is_a(), *(kind.name() for kind in get_supertypes(get_declaration(element)))]
    kinds = takewhile(lambda kind: kind not in ("IfcElement", "IfcProduct"), lineage)
    owners = [owner.Name or "" for owner in (get_aggregate(element), get_container(element)) if owner]
    names = (*kinds, *owners, *aliases, element.GlobalId or "")
    return Node(element.Name or element.is_a(), surfaces, names, front=ifc_layers.front(element))


def _material(element: Any, graph: SceneGraph) -> list[str]:
    """The name of an element's material, which is empty if it has several, as a window's frame and glass.

    A set of layers is described in `graph`, and the name of its thickest layer follows its own.
    """
    from ifcopenshell.util.element import get_material, get_materials

    assigned = get_material(element, should_skip_usage=True)
    if assigned is None or not assigned.is_a("IfcMaterialLayerSet"):
        names = {material.Name or "" for material in get_materials(element) if material}
        return [names.pop() if len(names) == 1 else ""]
    named = [layer for layer in assigned.MaterialLayers if layer.Material]
    thickest = max(named, key=lambda layer: layer.LayerThickness).Material.Name or "" if named else ""
    layers = [layer for layer in assigned.MaterialLayers if layer.LayerThickness > 0]
    if len(layers) < 2:
        return [thickest]
    described, notes = ifc_layers.describe(layers, graph.unit or 1)
    name = clean_name(assigned.LayerSetName or "") or f"layers_{assigned.id()}"
    if graph.materials.setdefault(name, described) != described:
        graph.materials[name := f"{name}_{assigned.id()}"] = described
    graph.notes += notes
    return [name, thickest]

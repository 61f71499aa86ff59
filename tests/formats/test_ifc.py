import sys

import numpy as np
import pytest

from formats.samples import area, bounds, refusal, zipped
from irs_scene import limits
from irs_scene.formats import read_mesh


@pytest.fixture(scope="module")
def model():
    """In millimetres: a layered 4 × 0.2 × 3 m wall with a 1 × 2 m opening, and a space."""
    pytest.importorskip("ifcopenshell")
    from ifcopenshell.api import run

    file = run("project.create_file", version="IFC4")
    run("root.create_entity", file, ifc_class="IfcProject")
    run("unit.assign_unit", file)
    parent = run("context.add_context", file, context_type="Model")
    body = run("context.add_context", file, context_type="Model", context_identifier="Body", parent=parent)

    def block(kind, name, size, corner):
        product = run("root.create_entity", file, ifc_class=kind, name=name)
        sizes = dict(zip(("length", "thickness", "height"), size, strict=True))
        shape = run("geometry.add_wall_representation", file, context=body, **sizes)
        run("geometry.assign_representation", file, product=product, representation=shape)
        matrix = np.eye(4)
        matrix[:3, 3] = corner
        run("geometry.edit_object_placement", file, product=product, matrix=matrix)
        return product

    wall = block("IfcWallStandardCase", "Außenwand", (4, 0.2, 3), (10, 0, 0))
    opening = block("IfcOpeningElement", "Doorway", (1, 1, 2), (11, -0.5, 0))
    file.createIfcRelVoidsElement("0" * 22, None, None, None, wall, opening)
    block("IfcSpace", "Office", (4, 4, 3), (10, 0, 0))
    layers = [file.createIfcMaterialLayer(file.createIfcMaterial(n), t) for n, t in (("Plaster", 20), ("Brick", 180))]
    file.createIfcRelAssociatesMaterial(
        "1" * 22, None, None, None, [wall], file.createIfcMaterialLayerSet(layers, "Outer")
    )
    return file.to_string()


@pytest.mark.parametrize("ending", ["IFC", "ifczip"])
def test_built_elements_keep_name_type_and_material(write, model, ending):
    mesh = read_mesh(write(f"a.{ending}", model if ending == "IFC" else zipped(**{"a.ifc": model})))
    (wall,) = mesh.parts
    assert (mesh.unit, mesh.up, wall.name, wall.material) == (0.001, "z", "Außenwand", "Outer")
    assert {"IfcWall", "IfcWallStandardCase", "Brick"} <= set(wall.aliases)
    assert bounds(wall) == [[10_000, 0, 0], [14_000, 200, 3000]]
    assert area(wall) * 1e-6 == pytest.approx(2 * (12 - 2) + 0.2 * 18)
    assert "1 IfcOpeningElement, 1 IfcSpace" in mesh.notes[0]


def test_a_repeated_shape_is_placed_and_turned_for_each_element(write, model):
    import ifcopenshell
    from ifcopenshell.api import run

    file = ifcopenshell.file.from_string(model)
    (shape,) = file.by_type("IfcSpace")[0].Representation.Representations
    for y, turn in ((20, [[1, 0], [0, 1]]), (30, [[0, -1], [1, 0]])):
        product, matrix = run("root.create_entity", file, ifc_class="IfcFurniture"), np.eye(4)
        mapped = run("geometry.map_representation", file, representation=shape)
        run("geometry.assign_representation", file, product=product, representation=mapped)
        matrix[:2, :2], matrix[1, 3] = turn, y
        run("geometry.edit_object_placement", file, product=product, matrix=matrix)
    _, first, second = read_mesh(write("a.ifc", file.to_string())).parts
    assert bounds(first) == [[0, 20_000, 0], [4000, 24_000, 3000]]
    assert bounds(second) == [[-4000, 30_000, 0], [0, 34_000, 3000]]


def test_damaged_and_oversized_models_are_refused(write, model, monkeypatch):
    refusal(read_mesh, write("a.ifc", model[:-200]), "cut short")
    refusal(read_mesh, write("a.ifc", model.replace("'IFC4'", "'IFC9'")), "damaged")
    monkeypatch.setattr(limits, "TRIANGLES", 5)
    refusal(read_mesh, write("a.ifc", model), "triangles", "limit")


def with_shape(model, kind, identifier, first, view="MODEL_VIEW"):
    """The model, with a 9 m cube as a further shape of its element of this `kind`."""
    import ifcopenshell
    from ifcopenshell.api import run

    file = ifcopenshell.file.from_string(model)
    parent = file.by_type("IfcGeometricRepresentationContext", include_subtypes=False)[0]
    keys = {"context_type": "Model", "context_identifier": identifier, "target_view": view, "parent": parent}
    context = run("context.add_context", file, **keys)
    cube = run("geometry.add_wall_representation", file, context=context, length=9, thickness=9, height=9)
    shapes = file.by_type(kind)[0].Representation
    shapes.Representations = (cube, *shapes.Representations)[:: 1 if first else -1]
    return file


@pytest.mark.parametrize("first", [True, False])
@pytest.mark.parametrize("kind", ["IfcWall", "IfcOpeningElement"])
@pytest.mark.parametrize("identifier", ["Clearance", "Lighting", "Reference", "Box", "Body-FallBack", "Body"])
def test_only_the_body_is_matter(write, model, kind, identifier, first):
    file = with_shape(model, kind, identifier, first, "SKETCH_VIEW" if identifier == "Body" else "MODEL_VIEW")
    (wall,) = read_mesh(write("a.ifc", file.to_string())).parts
    assert area(wall) * 1e-6 == pytest.approx(2 * (12 - 2) + 0.2 * 18)


def test_an_element_without_a_body_is_left_out_unless_its_shape_is_unnamed(write, model):
    refusal(read_mesh, write("a.ifc", model.replace("'Body'", "'Clearance'")), "no surfaces", "1 IfcWallStandardCase")
    for name in ("$", "'Facetation'", "'Body-FallBack'"):
        (wall,) = read_mesh(write("a.ifc", model.replace("'Body'", name))).parts
        assert bounds(wall)[1] == [14_000, 200, 3000]


@pytest.mark.parametrize(
    ("keys", "parts"),
    [
        ({"PredefinedType": "PROVISIONFORVOID"}, 1),
        ({"PredefinedType": "PROVISIONFORSPACE"}, 1),
        ({"ObjectType": "ProvisionForVoid"}, 1),
        ({"PredefinedType": "ELEMENT"}, 2),
    ],
)
def test_provisions_stay_out(write, model, keys, parts):
    import ifcopenshell

    file = ifcopenshell.file.from_string(model)
    space = file.by_type("IfcSpace")[0]
    shape = {"ObjectPlacement": space.ObjectPlacement, "Representation": space.Representation}
    file.create_entity("IfcBuildingElementProxy", GlobalId="2" * 22, **shape, **keys)
    file.remove(space)
    assert len(read_mesh(write("a.ifc", file.to_string())).parts) == parts


@pytest.mark.parametrize(
    ("name", "layer"),
    [
        ("Brick", {"itu": "brick"}),
        ("Metal - Stud Layer", {"permittivity": 1}),
        ("Misc. Air Layers - Air Space", {"permittivity": 1}),
        ("Glass wool", {"permittivity": 1}),
        ("Metal - Deck", {"itu": "metal"}),
        ("Masonry - Concrete Block", {"itu": "concrete"}),
        ("Stair oak wood", {"itu": "wood"}),
        ("Grass", {"itu": "concrete"}),
    ],
)
def test_a_layer_set_is_a_material_of_layers(write, model, name, layer):
    mesh = read_mesh(write("a.ifc", model.replace("'Brick'", f"'{name}'")))
    layers = [{"itu": "plasterboard", "thickness": 0.02}, layer | {"thickness": 0.18}]
    assert mesh.materials == {"Outer": {"layers": layers}}
    assert any("'Grass'" in note for note in mesh.notes) == (name == "Grass")


@pytest.mark.parametrize(("sense", "y"), [("POSITIVE", -1), ("NEGATIVE", 1)])
def test_the_usage_of_a_set_says_where_its_first_layer_is(write, model, sense, y):
    file = pytest.importorskip("ifcopenshell").file.from_string(model)
    (link,) = file.by_type("IfcRelAssociatesMaterial")
    link.RelatingMaterial = file.createIfcMaterialLayerSetUsage(link.RelatingMaterial, "AXIS2", sense, 0.0)
    assert read_mesh(write("a.ifc", file.to_string())).parts[0].front.tolist() == [0, y, 0]


def test_a_set_of_one_layer_is_that_material(write, model):
    mesh = read_mesh(write("a.ifc", model.replace(",20.,", ",0.,")))
    assert (mesh.parts[0].material, mesh.materials) == ("Brick", {})


def test_a_lost_placement_is_noted(write, model):
    text = "\n".join(line for line in model.split("\n") if "((10000.,0.,0.))" not in line)
    assert "misplaced" in read_mesh(write("a.ifc", text)).notes[0]


def test_the_missing_extra_is_named(write, monkeypatch):
    monkeypatch.setitem(sys.modules, "ifcopenshell", None)
    refusal(read_mesh, write("a.ifc", "ISO-10303-21;"), "irs-scene[ifc]")

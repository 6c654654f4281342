import json
import re
import zipfile

import pytest

from services.errors import UserError
from services.readers.turbines import read_turbines
from tests.support.land import place_deg
from twin.station.places import Origin

ORIGIN = Origin(20.5, -40.5)
LAT, LON = (round(part, 7) for part in place_deg(1200, -3400))
HEADER = "id,latitude_deg,longitude_deg,hub_height_m,rotor_diameter_m\n"
DATA = (
    '<ExtendedData><Data name="hub_height_m"><value>80</value></Data>'
    '<SchemaData><SimpleData name="t_rd">90</SimpleData></SchemaData></ExtendedData>'
)
POINT = f"<Point><coordinates>\n {LON},{LAT},0 \n</coordinates></Point>"


def kml(body, doctype=""):
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>{doctype}<kml xmlns="http://www.opengis.net/kml/2.2">'
        f"<Document><Folder>{body}</Folder></Document></kml>"
    )


def geojson(properties, coordinates=(LON, LAT), **members):
    geometry = {"type": "Point", "coordinates": coordinates}
    feature = {"type": "Feature", "geometry": geometry, "properties": properties}
    return json.dumps({"type": "FeatureCollection", "features": [feature], **members})


def read(folder, text, encoding="utf-8", **fallbacks):
    (folder / "list").write_text(text, encoding)
    return read_turbines(folder / "list", ORIGIN, fallbacks)


PLACEMARK = f"<Placemark><name>007</name>{DATA}{POINT}</Placemark>"
FORMS = {
    "table": f"{HEADER}007,{LAT},{LON},80,90\n",
    "spreadsheet": "Farm\n\nName;Lat;Long;Hub height (ft);Rotor diameter (m)\n"
    + f"007;{LAT};{LON};262.467;90\n".replace(".", ","),
    "uswtdb": f"case_id,p_name,t_cap,t_hh,t_rd,xlong,ylat\n007,Ridge,-9999,80,90,{LON},{LAT}\n",
    "kml": kml(PLACEMARK),
    "geojson": geojson({"id": "007", "t_hh": 80, "rotor_diameter_m": 90.0, "top_diameter_m": None}),
}  # fmt: skip


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_turbine(tmp_path, form, encoding):
    [found] = read(tmp_path, FORMS[form], encoding).turbines
    sizes_m = found.east_m, found.north_m, found.hub_height_m, found.rotor_diameter_m
    assert found.name == "007" and sizes_m == pytest.approx((1200, -3400, 80, 90), abs=0.02)


def test_a_kmz_of_bare_pins_takes_its_sizes_from_the_options_and_says_so(tmp_path):
    body = f"<Placemark><name>&lt;b&gt;</name>{POINT}</Placemark><Placemark><Polygon/></Placemark>"
    with zipfile.ZipFile(tmp_path / "a.kmz", "w") as archive:
        archive.writestr("doc.kml", kml(body))
    found = read_turbines(
        tmp_path / "a.kmz", ORIGIN, {"hub_height_m": 99.0, "rotor_diameter_m": 0.0}
    )
    assert [(each.name, each.hub_height_m) for each in found.turbines] == [("<b>", 99)]
    assert found.notes[:2] == [
        "lines and areas in the list are left out: 1",
        "hub_height_m is taken as 99 for: <b>",
    ]


def test_turbines_far_away_are_named_and_left_out(tmp_path):
    found = read(tmp_path, FORMS["table"] + "far,35.1,-118.3,-9999,-9999\n")
    assert len(found.turbines) == 1
    assert found.notes == ["the turbines over 50 km from the station are left out: far"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{HEADER}A,{LAT},{LON},-9999,90\n", "line 2: turbine 'A' has a hub_height_m of -9999"),
        (f"{HEADER}A,{LAT},{LON},80,-9999.0\n", "rotor_diameter_m of -9999"),
        (f"{HEADER}A,{LAT},{LON},,90\n", "has no hub_height_m; fill it in, or give --hub-height-m"),
        (f"{HEADER}A,{LAT},{LON},40,90\n", "the blades reach the ground"),
        (f"{HEADER}A,{LAT},{LON},800,90\n", "hub_height_m"),
        (FORMS["table"] + f"B,{LON},{LAT},80,90\n", "line 3: turbine 'B' is at latitude -40.4885"),
        (f"{HEADER}A,{LAT},{-LON},80,90\n", "west is negative"),
        (f"{HEADER}A,2267000,343000,80,90\n", "not a projection"),
        (FORMS["table"] + "B,0,0,80,90\n", "which is no place"),
        (FORMS["table"] + f"007,20.6,{LON},80,90\n", "two turbines have the id '007'"),
        (FORMS["table"] + f"008,20.6,{LON},80,9", "cut short"),
        (f"{HEADER}A,35,-118,80,90\n", "all its turbines are over 50 km"),
        (HEADER, "it lists no turbine"),
        (geojson({}, (LAT, LON)), "latitude and longitude are swapped"),
        (geojson({}, crs={"properties": {"name": "EPSG:32624"}}), "its projection is EPSG:32624"),
        (geojson({}, 5), "not GeoJSON's FeatureCollection"),
        (geojson({})[:-9], "not valid GeoJSON"),
        (kml(PLACEMARK)[:-9], "not valid KML"),
        (
            kml(PLACEMARK + "<NetworkLink><Link><href>more.kml</href></Link></NetworkLink>"),
            "it links to 'more.kml', which is not read",
        ),
        (kml(PLACEMARK.replace(f"{LON},{LAT},0", "20.4 -40.4")), "give longitude,latitude"),
    ],
)
def test_a_bad_list_names_the_cause(tmp_path, text, cause):
    with pytest.raises(UserError, match=re.escape(cause)):
        read(tmp_path, text)


def test_a_point_that_is_grouped_with_its_rotor_s_outline_is_a_turbine(tmp_path):
    listed = json.loads(geojson({"t_hh": 80, "t_rd": 90}))
    [feature] = listed["features"]
    outline = {"type": "LineString", "coordinates": [[LON, LAT], [LON, LAT + 0.001]]}
    alone = read(tmp_path, json.dumps(listed))
    parts = [outline, feature["geometry"]]
    feature["geometry"] = {"type": "GeometryCollection", "geometries": parts}
    assert read(tmp_path, json.dumps(listed)) == alone and len(alone.turbines) == 1


def test_kml_s_entities_are_not_read(tmp_path):
    (tmp_path / "own.txt").write_text("leaked")
    doctype = f'<!DOCTYPE kml [<!ENTITY e SYSTEM "{(tmp_path / "own.txt").as_uri()}">]>'
    with pytest.raises(UserError, match="declares XML entities"):
        read(tmp_path, kml(PLACEMARK.replace("007", "&e;"), doctype))

"""The points of a KML, KMZ or GeoJSON file, each with its properties as text."""

import json
import re
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from services.errors import UserError
from services.tables.encodings import OR_WESTERN, table_encoding
from services.tables.grids import first_bytes, open_bytes

_MOST_BYTES = 200 * 2**20
# WGS-84, and the datums that lie within a metre or two of it.
_DEGREES = re.compile(r"CRS8[34]|\b(4326|4269|4258|4979)$")


@dataclass(frozen=True)
class Feature:
    """`points` are longitude and latitude. A line or an area has none."""

    place: str
    name: str
    points: list[tuple[str, str]]
    properties: dict[str, str]


def read_features(path: Path) -> list[Feature] | None:
    """None if the file is of another kind, such as a table."""
    with open_bytes(path) as raw:
        start = first_bytes(raw)
        if start.startswith(b"PK\x03\x04"):
            packed = _packed_kml(path, raw)
            return None if packed is None else _kml(path, _decoded(packed))
        read = {"<": _kml, "{": _geojson}.get(_decoded(start)[:1])
        if read and len(whole := raw.read(_MOST_BYTES + 1)) > _MOST_BYTES:
            raise UserError(f"{path}: it is over {_MOST_BYTES // 2**20} MiB; cut it to the region")
        return read(path, _decoded(whole)) if read else None


def _decoded(raw: bytes) -> str:
    return raw.decode(table_encoding(raw), OR_WESTERN).lstrip("\ufeff \t\r\n").rstrip("\0\x1a")


def _packed_kml(path: Path, raw: BinaryIO) -> bytes | None:
    try:
        with zipfile.ZipFile(raw) as archive:
            for member in archive.infolist():
                if member.filename.lower().endswith(".kml"):
                    if member.file_size > _MOST_BYTES:
                        raise UserError(f"{path}: its KML is over {_MOST_BYTES // 2**20} MiB")
                    return archive.read(member)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise UserError(f"{path}: it cannot be unpacked: {error}") from None
    return None


def _kml(path: Path, text: str) -> list[Feature]:
    try:
        root = ElementTree.fromstring(text)
    except DefusedXmlException:
        raise UserError(
            f"{path}: it declares XML entities, which are not read; remove its DOCTYPE"
        ) from None
    except ParseError as error:
        raise UserError(f"{path}: this is not valid KML: {error}") from None
    # Its turbines would be missing from the verdict.
    for link in root.iterfind(".//{*}NetworkLink"):
        raise UserError(
            f"{path}: it links to {link.findtext('.//{*}href', '').strip()!r:.100}, which is not "
            "read; copy those placemarks into the file, and remove the NetworkLink"
        )
    return [
        _placemark(f"{path}, placemark {number}", placemark)
        for number, placemark in enumerate(root.iterfind(".//{*}Placemark"), 1)
    ]


def _placemark(place: str, placemark: Element) -> Feature:
    properties = {
        data.get("name", ""): data.findtext("{*}value", "").strip()
        for data in placemark.iterfind(".//{*}Data")
    } | {
        data.get("name", ""): (data.text or "").strip()
        for data in placemark.iterfind(".//{*}SimpleData")
    }
    points = []
    for point in placemark.iterfind(".//{*}Point"):
        text = point.findtext("{*}coordinates", "").strip()
        if len(parts := text.split(",")) not in (2, 3):
            raise UserError(f"{place}: its coordinates are {text!r}; give longitude,latitude")
        points.append((parts[0].strip(), parts[1].strip()))
    # Planners draw a turbine as a model as often as they mark it with a pin.
    points = points or [
        (at.findtext("{*}longitude", ""), at.findtext("{*}latitude", ""))
        for at in placemark.iterfind(".//{*}Model/{*}Location")
    ]
    name = placemark.findtext("{*}name", "").strip() or placemark.get("id", "")
    return Feature(place, name, points, properties)


def _geojson(path: Path, text: str) -> list[Feature]:
    try:
        root = json.loads(text, parse_int=str, parse_float=str)
    except (ValueError, RecursionError) as error:
        raise UserError(f"{path}: this is not valid GeoJSON: {error}") from None
    try:
        system = ((root.get("crs") or {}).get("properties") or {}).get("name", "CRS84")
        if not _DEGREES.search(system):
            raise UserError(
                f"{path}: its projection is {system}; save it in longitude and latitude (EPSG:4326)"
            )
        features = [root] if root.get("type") == "Feature" else root["features"]
        return [_feature(f"{path}, feature {n}", each) for n, each in enumerate(features, 1)]
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError):
        raise UserError(
            f"{path}: this is not GeoJSON's FeatureCollection, with a geometry for each feature"
        ) from None


def _points(geometry: dict[str, Any]) -> list[Any]:
    if geometry["type"] == "GeometryCollection":
        return [point for part in geometry["geometries"] for point in _points(part)]
    if geometry["type"] == "Point":
        return [geometry["coordinates"]]
    return list(geometry["coordinates"]) if geometry["type"] == "MultiPoint" else []


def _feature(place: str, feature: dict[str, Any]) -> Feature:
    if not (geometry := feature["geometry"]):
        raise UserError(f"{place}: it has no geometry")
    points = [(str(x), str(y)) for x, y, *_ in _points(geometry)]
    properties = {
        key: "" if value is None else str(value).strip()
        for key, value in (feature.get("properties") or {}).items()
    }
    return Feature(place, str(feature.get("id") or ""), points, properties)

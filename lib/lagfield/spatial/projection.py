"""Recognise longitude and latitude, and lay a region of the globe flat."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from lagfield.core.validation import Array, DataWarning, InputError, warn

WIDEST = 30
"""How many degrees a site may be from the centre. Distances there are up to 4.7% too long."""
_LONGITUDE = {"lon", "long", "lng", "longitude", "longitudes", "longitud", "lons", "longs"}
_LATITUDE = {"lat", "latitude", "latitudes", "latitud", "lats"}


@dataclass(frozen=True)
class Projection:
    """The azimuthal equidistant projection about the point `centre`, (longitude, latitude).

    `columns` says which coordinate is the longitude and which the latitude. The plane's unit is
    the degree of latitude, 111.2 km, so that lengths stay in the unit of the coordinates.
    """

    columns: tuple[int, int]
    centre: tuple[float, float]

    def __call__(self, points: Array) -> Array:
        """How far east and north of the centre each point is."""
        longitude = np.radians(self.unwrap(points)[:, self.columns[0]] - self.centre[0])
        latitude, middle = np.radians(points[:, self.columns[1]]), np.radians(self.centre[1])
        if np.abs(points[:, self.columns[1]]).max() > 90:
            raise InputError(
                "A latitude is beyond 90 degrees. Give each point's longitude and latitude in the "
                "order that the sites have them."
            )
        # The point as a unit vector, seen from the centre.
        outward = np.cos(latitude) * np.cos(longitude)
        east = np.cos(latitude) * np.sin(longitude)
        north = np.cos(middle) * np.sin(latitude) - np.sin(middle) * outward
        up = np.sin(middle) * np.sin(latitude) + np.cos(middle) * outward
        level = np.hypot(east, north)
        arc = np.degrees(np.arctan2(level, up))
        return np.c_[east, north] * (arc / np.maximum(level, 1e-300))[:, None]

    def unwrap(self, points: Array) -> Array:
        """The points, with longitudes within 180 degrees of the centre's: -179 may become 181."""
        moved, column = points.copy(), self.columns[0]
        moved[:, column] -= 360 * np.round((points[:, column] - self.centre[0]) / 360)
        return moved


def angle_columns(names: Sequence[Hashable]) -> tuple[int, int] | None:
    """The places of the longitude and the latitude among these column names, if both are there."""
    # The words of "site_lat", "Latitude (°N)" and "decimalLatitude" are all found.
    words = [{w.lower() for w in re.findall("[A-Z]?[a-z]+|[A-Z]+(?![a-z])", str(n))} for n in names]
    places = [
        [k for k, found in enumerate(words) if found & wanted and not found & {"m", "km"}]
        for wanted in (_LONGITUDE, _LATITUDE)
    ]
    if [len(found) for found in places] != [1, 1] or places[0] == places[1]:
        return None
    return places[0][0], places[1][0]


def choose_projection(points: Array, names: Sequence[Hashable], name: str) -> Projection | None:
    """The projection that these sites need, if any. A warning says what is done."""
    if (columns := angle_columns(names)) is None:
        return None
    longitude, latitude = points[:, columns].T
    if np.abs(latitude).max() > 90 or np.abs(longitude).max() > 360:
        warn_of_a_plane(names, name, "they are out of range for degrees (are the two swapped?)")
        return None
    if points.shape[1] == 3:
        warn_of_a_plane(names, name, "the unit of the third coordinate is unknown")
        return None

    projection = Projection(columns, _centre(longitude, latitude))
    arcs = np.linalg.norm(projection(points), axis=1)
    if arcs.max() > WIDEST:
        raise InputError(
            f"{name} holds longitudes and latitudes, and row {arcs.argmax()} (counting from 0) is "
            f"{arcs.max():.0f} degrees from their centre. Beyond {WIDEST}, no flat map keeps the "
            "distances. Correct that row, or take a smaller region. Or give three coordinates in "
            "km: with lon and lat in radians, 6371 * np.c_[np.cos(lat) * np.cos(lon), np.cos(lat) "
            "* np.sin(lon), np.sin(lat)]."
        )
    error = 1 / np.sinc(arcs.max() / 180) - 1
    warn(
        f"{name} holds longitudes and latitudes, so distances are measured on a local flat map, "
        f"which errs by at most {error:.2%}. Every distance, scale and bandwidth is in degrees of "
        "latitude, of 111.2 km each. To work in km, convert the coordinates as in section 22.8.",
        DataWarning,
    )
    return projection


def warn_of_a_plane(names: Sequence[Hashable], name: str, reason: str) -> None:
    """If the names are those of longitude and latitude, say that they are taken as lengths."""
    if angle_columns(names):
        warn(
            f"The longitude and latitude in {name} are taken as lengths on a plane, because "
            f"{reason}. If they are degrees, convert them to km as in section 22.8. If they are "
            "lengths, name them x and y.",
            DataWarning,
        )


def _centre(longitude: Array, latitude: Array) -> tuple[float, float]:
    """The direction of the sites' mean in space, which is right across the date line too."""
    parallel = np.cos(np.radians(latitude))
    equatorial = np.mean(parallel * np.exp(1j * np.radians(longitude - longitude[0])))
    height = np.mean(np.sin(np.radians(latitude)))
    east, north = np.degrees([np.angle(equatorial), np.arctan2(height, abs(equatorial))])
    return float(longitude[0] + east), float(north)

"""The columns that `simulate` reads. Its tables may also serve as --satellites and --stations."""

from constellation_opt.contacts.cells.headers import CONTACT_COLUMNS, Vocabulary

ELEMENT_COLUMNS = {
    "satellite": (*CONTACT_COLUMNS["satellite"], "name", "object name", "id"),
    "epoch": ("epoch utc",),
    "semi_major_axis": ("sma", "a"),
    "altitude": ("alt", "height"),
    "eccentricity": ("ecc", "e"),
    "inclination": ("inc", "incl", "i"),
    "raan": ("ascending node", "ra of asc node", "right ascension of the ascending node",
             "right ascension of ascending node"),
    "argument_of_perigee": ("arg of perigee", "arg perigee", "argp", "aop", "arg of pericenter",
                            "argument of periapsis", "perigee argument"),
    "mean_anomaly": ("ma", "m"),
    "true_anomaly": ("ta", "nu"),
}  # fmt: skip
SITE_COLUMNS = {
    "station": ("name", *CONTACT_COLUMNS["station"], "city", "title", "label", "id", "key"),
    "latitude": ("lat", "geodetic latitude"),
    "longitude": ("lon", "long", "lng"),
    "height": ("altitude", "alt", "elevation", "elev"),
    "min_elevation": ("minimum elevation", "min elevation angle", "minimum elevation angle",
                      "min el", "min elev", "elevation min", "least elevation", "elevation mask",
                      "mask", "mask angle", "min horizon", "horizon mask", "elevation cutoff",
                      "cutoff angle", "min el angle", "min elev angle"),
}  # fmt: skip
SENSOR_COLUMNS = {
    "satellite": (*CONTACT_COLUMNS["satellite"], "name", "id"),
    "half_angle": ("cone half angle", "sensor half angle", "max off nadir"),
}
# For each role, the kinds of table, each with the columns that show a table to be of that kind.
_TABLES = {
    "satellite": [(SENSOR_COLUMNS, {"half_angle"}), (ELEMENT_COLUMNS, {"inclination", "raan"})],
    "station": [(SITE_COLUMNS, {"latitude", "longitude"})],
}


def simulated_headers(headers: list[str], role: str) -> list[str]:
    """Those that have had their effect in `simulate`."""
    found = []
    for columns, needed in _TABLES[role]:
        if needed <= (matches := Vocabulary(columns).match(headers)).keys():
            found += [own[0] for column, own in matches.items() if column != role]
    return found

"""The shore that a fleet has access to."""

from collections.abc import Callable

import numpy as np

from spatialfish.arrays import Bools, Floats
from spatialfish.coast.coast import Coast
from spatialfish.coast.zones.files import ZoneFile
from spatialfish.coast.zones.reserves import TOLERANCE_M, in_areas
from spatialfish.scenario.coast import AccessSettings


def select_access(coast: Coast, settings: AccessSettings, port_km: Callable[[], Floats]) -> Bools:
    """``port_km`` gives the distances by water from the fleet's ports, as [port, segment]."""
    allowed = np.ones(len(coast), bool)
    if settings.areas is not None:
        allowed = in_areas(coast, settings.areas, "A fleet's access names")
    elif settings.file is not None:
        file = ZoneFile.read(settings, "access")
        _, segments = file.matched_segments(coast, TOLERANCE_M)
        if not len(segments):
            raise file.off_coast_error()
        allowed = np.isin(np.arange(len(coast)), segments)
    if settings.port_km is not None:
        allowed = allowed & (port_km().min(axis=0) <= settings.port_km)
    return allowed

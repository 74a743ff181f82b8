"""Keeping the attributes that a user has put on a run's draws, where netCDF has no such type."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from parabayes._errors import warn

_PACKED = "parabayes_attributes"


def pack(tree: xr.DataTree) -> None:
    """Gather as JSON those that netCDF cannot hold, and all of the root's, whose names are ours."""
    for where, holder in _holders(tree):
        kept, packed = {}, {}
        for name, value in holder.attrs.items():
            if holder is not tree and _is_plain(name, value):
                kept[name] = value
            elif _survives_json({name: value}):
                packed[name] = value
            else:
                warn([f"The attribute {name!r} of {where} cannot be saved, and was left out."])
        holder.attrs = kept | ({_PACKED: _dumps(packed)} if packed else {})


def unpack(tree: xr.DataTree) -> None:
    """The reverse, after which the root has the user's attributes alone."""
    for _, holder in _holders(tree):
        packed = json.loads(holder.attrs.pop(_PACKED, "{}"))
        holder.attrs = ({} if holder is tree else holder.attrs) | packed


def _holders(tree: xr.DataTree) -> Iterator[tuple[str, Any]]:
    for node in tree.subtree:
        yield node.name or "idata", node
        for name, variable in node.variables.items():
            yield f"{node.name}.{name}", variable


def _is_plain(name: Any, value: Any) -> bool:
    """Whether it comes back from a file as it went in, and changes no value on the way."""
    try:
        probe = xr.Dataset({"x": ((), 1.0, {name: value})}, attrs={name: value})
        with xr.open_dataset(probe.to_netcdf(engine="h5netcdf"), engine="h5netcdf") as back:
            return bool(back.identical(probe))
    except Exception:  # xarray, h5netcdf and h5py each refuse in a way of their own
        return False


def _survives_json(attributes: dict[Any, Any]) -> bool:
    try:
        back = json.loads(_dumps(attributes))
        return bool(xr.Dataset(attrs=back).identical(xr.Dataset(attrs=attributes)))
    except (TypeError, ValueError, RecursionError):
        return False


def _dumps(attributes: dict[Any, Any]) -> str:
    def listed(value: Any) -> Any:
        if not isinstance(value, np.generic | np.ndarray):
            raise TypeError
        return value.tolist()

    return json.dumps(attributes, default=listed)

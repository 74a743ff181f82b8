"""Runs as netCDF files. `docs/saved-runs.md` describes the format."""

import json
import shutil
import sys
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import asdict, dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from parabayes._errors import InputError
from parabayes._files import atomic, require_writable
from parabayes._types import Draws
from parabayes.data.table import from_parts, parts_of
from parabayes.inference.runs import attributes
from parabayes.inference.sampling.diagnostics import Diagnostics
from parabayes.inference.sampling.settings import Settings
from parabayes.models.specification import Specification, declared, standard

FORMAT = 2
_LARGE = 50_000_000


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Record:
    """What a run's file holds."""

    specification: Specification
    table: Any
    settings: Settings
    diagnostics: Diagnostics
    priors: Mapping[str, str]
    """Every prior as it was used, defaults included."""
    versions: Mapping[str, str]
    idata: xr.DataTree
    """The draws, laid out for ArviZ."""


def stacked(group: xr.Dataset | xr.DataTree) -> Draws:
    """Each variable's chains, end to end."""
    return {
        str(name): it.to_numpy().reshape(-1, *it.shape[2:]) for name, it in group.data_vars.items()
    }


def encode(run: Record, **attrs: str) -> memoryview:
    """The file's content."""
    content: memoryview = _written(_tree(run, attrs), None)
    return content


def _written(tree: xr.DataTree, path: Path | None) -> Any:
    # Within reach of a Dask cluster, xarray would ask it for a lock, and fail.
    dask = sys.modules.get("dask")
    with dask.config.set(scheduler="synchronous") if dask else nullcontext():
        return tree.to_netcdf(path, engine="h5netcdf")


def _tree(run: Record, attrs: Mapping[str, str]) -> xr.DataTree:
    table = run.table
    about = {name: getattr(table, name) for name in ("kind", "source", "notes", "warnings")}
    tree = run.idata.copy()
    attributes.pack(tree)
    for name, part in parts_of(table).items():
        tree[f"table/{name}"] = xr.Dataset({it: ("row", _column(part[it])) for it in part})
    tree.attrs |= {
        "parabayes_format": FORMAT,
        "specification": standard(run.specification).to_json(),
        "table": json.dumps(about),
        "settings": json.dumps(asdict(run.settings)),
        "diagnostics": json.dumps(run.diagnostics.to_dict()),
        "priors": json.dumps(dict(run.priors)),
        "versions": json.dumps(dict(run.versions)),
        **attrs,
    }
    return tree


def save(run: Record, path: str | PathLike[str]) -> None:
    require_writable(path)
    tree = _tree(run, {})
    with atomic(path) as temporary:
        # HDF5 does not recover well from a disk that fills under it. So the file is made in memory,
        # unless it is large and there is ample room.
        if _LARGE < tree.nbytes < shutil.disk_usage(temporary.parent).free / 3:
            _written(tree, temporary)
        else:
            temporary.write_bytes(_written(tree, None))


def read(path: str | PathLike[str]) -> dict[str, Any]:
    """The fields of a `Record`."""
    if not Path(path).is_file():
        raise InputError(f"{path}: no such file. Save a run with `parabayes fit … --out RUN.nc`.")
    try:
        with xr.open_datatree(Path(path), engine="h5netcdf") as opened:
            tree = opened.load()
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise InputError(f"{path} is not a saved run: it cannot be read as netCDF.") from error
    found = tree.attrs.get("parabayes_format")
    if found is None:
        raise InputError(f"{path} is a netCDF file, but not a run that parabayes saved.")
    if found not in range(1, FORMAT + 1):
        raise InputError(
            f"{path} has format {found}, and this parabayes reads up to {FORMAT}. Upgrade it."
        )
    try:
        return _decode(_from_format_1(tree) if found == 1 else tree)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is a damaged run: {error!r}.") from error


def _from_format_1(tree: xr.DataTree) -> xr.DataTree:
    """In format 1, k did not scatter about its level or its trend."""
    options = json.loads(tree.attrs["specification"])
    if str(options.get("k")).startswith(("by:", "trend")):
        tree.attrs["specification"] = json.dumps(options | {"k_spread": 0})
    return tree


def _decode(tree: xr.DataTree) -> dict[str, Any]:
    about = json.loads(tree.attrs["table"])
    specification = Specification.from_json(tree.attrs["specification"])
    kind = declared(specification.name, about["kind"]).model.kind
    parts = {
        name: pd.DataFrame({column: it.to_numpy() for column, it in part.data_vars.items()})
        for name, part in tree["table"].children.items()
    }
    table = from_parts(kind.kind, parts)
    words = {"notes": tuple(about["notes"]), "warnings": tuple(about["warnings"])}
    idata = tree.drop_nodes("table")
    attributes.unpack(idata)
    if "posterior" not in idata:
        raise KeyError("posterior")
    return {
        "specification": specification,
        "table": replace(table, source=about["source"], **words),
        "settings": Settings(**json.loads(tree.attrs["settings"])),
        "diagnostics": Diagnostics.from_dict(json.loads(tree.attrs["diagnostics"])),
        "priors": json.loads(tree.attrs["priors"]),
        "versions": json.loads(tree.attrs["versions"]),
        "idata": idata,
    }


def _column(column: "pd.Series[Any]") -> Any:
    return column.to_numpy() if pd.api.types.is_numeric_dtype(column) else column.to_numpy(str)

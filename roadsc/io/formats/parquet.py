"""Parquet files, and the geometries of GeoParquet."""

from __future__ import annotations

import io
import json

from roadsc.base.deferred import pd
from roadsc.base.errors import InputError
from roadsc.base.machine import require_memory
from roadsc.io.limits import check_size

MAGIC = b"PAR1"
_FAULTS = (OSError, ValueError, LookupError, TypeError, AttributeError)


def read_parquet(data: bytes, name: str) -> pd.DataFrame:
    """The table in a Parquet file."""
    import pyarrow
    from pyarrow import parquet

    try:
        about = parquet.read_metadata(io.BytesIO(data))
        fields = about.schema.to_arrow_schema()
        groups = (about.row_group(k) for k in range(about.num_row_groups))
        check_size(sum(group.total_byte_size for group in groups), name)
        cells = about.num_rows * len(fields.names)
        require_memory(24 * cells, f"Reading {name}", "Split it, or drop columns.")
        # As a dictionary, a long text that is repeated in every row is held only once.
        texts = [field.name for field in fields if str(field.type).endswith("string")]
        table = parquet.ParquetFile(io.BytesIO(data), read_dictionary=texts).read()
        frame = table.to_pandas(integer_object_nulls=True)
        for column, dtype in frame.dtypes.items():
            if isinstance(dtype, pd.CategoricalDtype):
                frame[column] = frame[column].astype(object)
        return _with_geometries(frame, (fields.metadata or {}).get(b"geo"), name)
    except (InputError, MemoryError):
        raise
    except (pyarrow.ArrowException, *_FAULTS) as error:
        raise InputError(
            f"{name} is a Parquet file that is damaged or cut short ({str(error)[:80]}). Fetch or "
            "export it again."
        ) from None


def _with_geometries(frame: pd.DataFrame, geo: bytes | None, name: str) -> pd.DataFrame:
    if geo is None:
        return frame
    import geopandas
    from shapely.errors import ShapelyError

    about = json.loads(geo)
    for column in about["columns"].keys() & set(frame):
        details = about["columns"][column]
        crs = details.get("crs", "OGC:CRS84")
        try:
            frame[column] = geopandas.GeoSeries.from_wkb(frame[column], crs=crs)
        except (ShapelyError, TypeError, RuntimeError):
            raise InputError(
                f"{name}: the geometry {column!r} is not WKB with a known CRS. Save it so."
            ) from None
    main = about["primary_column"]
    return geopandas.GeoDataFrame(frame, geometry=main) if main in frame else frame

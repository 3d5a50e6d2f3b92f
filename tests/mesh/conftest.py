import numpy as np
import pytest


@pytest.fixture
def ascii_grid(tmp_path):
    """Write values, the northern row first, as an ESRI ASCII grid."""

    def write(values, cell=10, corner=(0, 0), nodata=-9999):
        values = np.asarray(values, dtype=float)
        header = (
            f"ncols {values.shape[1]}\nnrows {len(values)}\nxllcorner {corner[0]}\n"
            f"yllcorner {corner[1]}\ncellsize {cell}\nNODATA_value {nodata}"
        )
        path = tmp_path / "grid.asc"
        np.savetxt(path, np.nan_to_num(values, nan=nodata), header=header, comments="")
        return path

    return write


@pytest.fixture
def geotiff(tmp_path):
    """The same, as a GeoTIFF."""
    rasterio = pytest.importorskip("rasterio")

    def write(values, cell, corner, crs, name="grid.tif", **options):
        rows, columns = values.shape
        place = rasterio.Affine(cell, 0, corner[0], 0, -cell, corner[1] + rows * cell)
        with rasterio.open(
            tmp_path / name, "w", "GTiff", columns, rows, 1, crs, place, values.dtype, **options
        ) as file:
            file.write(values, 1)
        return tmp_path / name

    return write


@pytest.fixture
def third_party(reference):
    """A file of the reference folder, which may hold only some of them."""

    def find(name):
        if not (reference / name).exists():
            pytest.skip(f"needs {name} in the reference folder")
        return reference / name

    return find

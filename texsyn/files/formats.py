"""The table of formats. A format's modules are imported only when a file needs them."""

from typing import NamedTuple


class Format(NamedTuple):
    name: str
    signature: bytes
    """A pattern for a file's first bytes. A text format has none, and is known by its lines."""
    reader: str
    """The module, under `texsyn.files`, that has `read(file, name, options)`."""
    writer: str = ""
    """The module that has `write(file, texture, suffix, threads)`. It returns any names that
    it gave the variables."""
    suffixes: str = ""
    keeps: str = ""
    """What the format holds beside the values: "volume", "names" and `writing._METADATA`."""

    @property
    def holds_volumes(self) -> bool:
        return "volume" in self.keeps.split()


# A file has the first format whose pattern it matches. PNG's pattern also matches a damaged
# signature. TGA has no signature, so its pattern matches any plausible header.
# fmt: off
FORMATS = (
    Format("PNG", rb"[\x89\x09]PNG|\x89(?!HDF)...\r\n\x1a\n", "pictures.png", "pictures.png", ".png", "profile gamma dpi notes colours"),
    Format("TIFF", rb"II[*+]\0|MM\0[*+]", "grids.tiff_reading", "grids.tiff_writing", ".tif .tiff", "volume names position projection profile dpi notes colours scale unit"),
    Format(".npy", rb"\x93NUMPY", "grids.npy", "grids.npy", ".npy", "volume"),
    Format("GSLIB", b"", "grids.gslib", "grids.gslib", ".gslib .sgems .dat .txt .out", "volume names position"),
    Format("ESRI ASCII", b"", "grids.esri", "grids.esri", ".asc", "position"),
    Format("text matrix", b"", "grids.matrix", "grids.matrix", ".csv .tsv"),
    Format("NetCDF", rb"CDF[\x01\x02]|\x89HDF", "grids.netcdf_reading", "grids.netcdf_writing", ".nc", "volume names position axes scale unit"),
    Format("VTK", rb"(\xef\xbb\xbf)?\s*(<[?!][^>]*>\s*)*<VTKFile", "grids.vti", "grids.vti", ".vti", "volume names position"),
    Format("legacy VTK", rb"(?i)(\xef\xbb\xbf)?\s*# *vtk DataFile", "grids.vtk_legacy"),
    Format("JPEG", rb"\xff\xd8\xff", "pictures.pillow", "pictures.pillow", ".jpg .jpeg", "profile dpi notes colours"),
    Format("BMP", rb"BM.{12}[\x0c-\x7c]\0\0\0", "pictures.pillow", "pictures.pillow", ".bmp", "dpi colours"),
    Format("WebP", rb"RIFF....WEBP", "pictures.pillow", "pictures.pillow", ".webp", "profile notes colours"),
    Format("PGM", rb"P[1-6]\s+(#|[0-9]+\s+[0-9#])", "pictures.netpbm", "pictures.netpbm", ".pgm .ppm", "colours"),
    Format("OpenEXR", rb"v/1\x01", "grids.exr", "grids.exr", ".exr", "names notes"),
    Format("Radiance HDR", rb"#\?(RADIANCE|RGBE)", "pictures.radiance"),
    Format("GIF", rb"GIF8[79]a", "pictures.pillow"),
    Format("DDS", rb"DDS \x7c\0\0\0", "pictures.pillow"),
    Format("TGA", rb".(\x00[\x02\x03\x0a\x0b]\x00{4}|\x01[\x01\x02\x09\x0a].{4}).{9}[\x01\x08\x0f\x10\x18 ]", "pictures.pillow", "pictures.pillow", ".tga", "colours"),
)
# fmt: on
BY_NAME = {entry.name: entry for entry in FORMATS}
BY_SUFFIX = {suffix: entry for entry in FORMATS for suffix in entry.suffixes.split()}


def suffixes_that_keep(feature: str) -> list[str]:
    return [entry.suffixes.split()[0] for entry in FORMATS if feature in entry.keeps.split()]

"""Formats that texsyn does not read, so that an error can say what a file is."""

import os
import re

from texsyn.data.errors import TexsynError

_PICTURE = "export it as PNG or TIFF"
_RASTER = "convert it to GeoTIFF, as with gdal_translate"
_VOLUME = "export it as a TIFF stack or .npy"
_ARCHIVE = "unpack it first"
_RAW = "make a .npy of it with its type and size, as in numpy.save('grid.npy', numpy.fromfile(FILE, 'uint8').reshape(nz, ny, nx))"
_FOREIGN = (
    (rb"%PDF-", "a PDF document", _PICTURE),
    (rb"%!PS|\xc5\xd0\xd3\xc6", "a PostScript file", _PICTURE),
    (rb"8BPS", "a Photoshop document", _PICTURE),
    (rb"gimp xcf", "a GIMP document", _PICTURE),
    (rb"....ftypavi[fs]", "an AVIF picture", _PICTURE),
    (rb"....ftyp(hei|hev|mif1|msf1)", "a HEIC picture", _PICTURE),
    (rb"....ftypcrx|FUJIFILMCCD|IIR[OS]|IIU\0", "a camera's raw file", _PICTURE),
    (rb"....ftyp|RIFF....AVI |\x1aE\xdf\xa3", "a video", "export one frame as PNG"),
    (rb"\xff\x0a|\0\0\0\x0cJXL ", "a JPEG XL picture", _PICTURE),
    (rb"\xffO\xffQ|\0\0\0\x0cjP  ", "a JPEG 2000 picture", _PICTURE),
    (rb"II\xbc", "a JPEG XR picture", _PICTURE),
    (rb"\xabKTX ", "a KTX texture", _PICTURE),
    (rb"qoif", "a QOI picture", _PICTURE),
    (rb"\0\0[\x01\x02]\0[^\0]\0", "a Windows icon", _PICTURE),
    (rb"\x01\xda[\0\x01]", "an SGI picture", _PICTURE),
    (rb"\x0a[\0\x02-\x05]\x01[\x01\x02\x04\x08]", "a PCX picture", _PICTURE),
    (rb"SDPX|XPDS", "a DPX picture", _PICTURE),
    (rb"P[Ff]\s+[0-9]+\s+[0-9]", "a PFM picture", "export it as OpenEXR or TIFF"),
    (rb"BLP[12]", "a BLP texture", _PICTURE),
    (rb"VTF\0|PVR\x03|\x13\xab\xa1\x5c|sB\x13\0", "a game engine's texture", _PICTURE),
    (rb"icns", "a macOS icon", _PICTURE),
    (rb"\x59\xa6\x6a\x95", "a Sun raster", _PICTURE),
    (rb"#define \S*width |/\* XPM", "an X11 picture", _PICTURE),
    (rb"P7\s", "a PAM picture", _PICTURE),
    (rb"\s*(<[?!].*)?<svg", "an SVG drawing", _PICTURE),
    (rb"\s*(<[?!].*)?<VRTDataset", "a GDAL virtual raster", _RASTER),
    (rb"(?i)\s*<(!doctype html|html)", "a web page", "download the picture or grid itself"),
    (rb"\s*<\?xml", "an XML file", _RASTER),
    (rb"\s*\{\s*\"", "a JSON file", "give a picture or grid; a model goes to mdmc-sample"),
    (rb"version https://git-lfs", "a Git LFS pointer", "fetch the file with git lfs pull"),
    (rb"CDF\x05", "a NetCDF file of the CDF-5 kind", "convert it with nccopy -k nc4"),
    (rb"\x0e\x03\x13\x01", "an HDF4 file", _RASTER),
    (rb"GRIB...[\x01\x02]", "a GRIB file", _RASTER),
    (rb"EHFA_HEADER_TAG", "an ERDAS Imagine raster", _RASTER),
    (rb"ENVI\s*\n.*samples\s*=", "an ENVI header", _RASTER),
    (rb"DSAA\s*\n|DSBB|DSRB", "a Surfer grid", _RASTER),
    (rb"north: *\S+\s+south:", "a GRASS ASCII raster", _RASTER),
    (rb"NITF0|NSIF0", "a NITF image", _RASTER),
    (rb"PCIDSK  ", "a PCIDSK raster", _RASTER),
    (rb"RUU CROSS SYSTEM", "a PCRaster map", _RASTER),
    (rb"DatasetHeader Begin", "an ER Mapper header", _RASTER),
    (rb"binterr|TERRAGEN|HF2\0", "a terrain program's height field", _RASTER),
    (rb"LBLSIZE=|PDS_VERSION_ID|Object = IsisCube", "a planetary image", _RASTER),
    (rb"(![^\n]*\n)*@[^\n]*, *GRID", "a ZMap grid", _RASTER),
    (rb"~V", "a LAS well log", "save its x, y, z and value as CSV, for --points"),
    (rb"SQLite format 3", "a GeoPackage or another SQLite database", _RASTER),
    (rb"\0\0\x27\x0a", "a shapefile", "rasterise it, as with gdal_rasterize"),
    (rb"LASF", "a LAS point cloud", "grid it, and save it as GeoTIFF"),
    (rb"MATLAB [0-9.]+ MAT-file", "a MATLAB file", "save the array with writematrix"),
    (rb"SIMPLE  =", "a FITS image", _VOLUME),
    (rb"NRRD000", "a NRRD volume", _VOLUME),
    (rb"ObjectType *= *Image", "a MetaImage volume", _VOLUME),
    (rb".{128}DICM", "a DICOM image", _VOLUME),
    (rb".{344}n[+i]1\0|....n[+i]2\0", "a NIfTI volume", _VOLUME),
    (rb".{208}MAP [D\x11]", "an MRC volume", _VOLUME),
    (rb"PK\x03\x04.{26}[^\0]*\.npy", "a NumPy .npz archive", "save one array with numpy.save"),
    (rb"PK\x03\x04.*(\[Content_Types|opendocument|docProps|xl/)", "an office document", "save a sheet as CSV"),
    (rb"\xd0\xcf\x11\xe0", "an office document", "save a sheet as CSV"),
    (rb"PK\x03\x04", "a zip archive", _ARCHIVE),
    (rb"\x1f\x8b", "compressed with gzip", _ARCHIVE),
    (rb"BZh[1-9]1AY", "compressed with bzip2", _ARCHIVE),
    (rb"\xfd7zXZ", "compressed with xz", _ARCHIVE),
    (rb"\x28\xb5\x2f\xfd", "compressed with Zstandard", _ARCHIVE),
    (rb"7z\xbc\xaf|Rar!\x1a|.{257}ustar", "an archive", _ARCHIVE),
    (rb"\x80[\x04\x05]\x95", "a Python pickle", "save the array with numpy.save"),
)  # fmt: skip
# These formats have no signature. Their suffixes are tried only on an unrecognised file.
_BY_SUFFIX = (
    (".bil .bip .bsq .flt .envi .img .sdat .sgrd .rst .hgt .dem .adf .gri .grd", "a GIS raster", _RASTER),
    (".raw .r8 .r16 .r32 .bin", "a raw file of bare numbers", _RAW),
    (".sgy .segy", "SEG-Y seismic data", _VOLUME),
    (".grdecl .egrid", "an Eclipse grid", "export it as GSLIB"),
)  # fmt: skip


def refuse_foreign(head: bytes, path: str) -> None:
    """Raise if these are the first bytes of a known format that texsyn does not read."""
    for signature, what, remedy in _FOREIGN:
        if re.match(signature, head, re.DOTALL):
            raise TexsynError(f"{path}: is {what}, which texsyn does not read; {remedy}.")


def refuse_by_suffix(path: str) -> None:
    """Raise if an unrecognised file has the suffix of a format that has no signature."""
    for suffixes, what, remedy in _BY_SUFFIX:
        if os.path.splitext(path)[1].lower() in suffixes.split():
            raise TexsynError(f"{path}: seems to be {what}, which texsyn does not read; {remedy}.")


def unknown_format(path: str) -> TexsynError:
    return TexsynError(
        f"{path}: is not a picture or grid that texsyn reads; save it in a format such as PNG, "
        "TIFF, .npy, GSLIB or NetCDF."
    )

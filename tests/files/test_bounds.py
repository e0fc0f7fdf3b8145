"""A small picture needs little memory, whatever the streams inside its file claim."""

import io
import json
import lzma
import os
import struct
import sys
import zipfile
import zlib
from functools import partial
from pathlib import Path

import h5py
import imagecodecs
import numpy as np
import OpenEXR
import pytest
import tifffile
from PIL import Image
from processes import finished

from texsyn.files.pictures.png import encode_chunk

pytestmark = pytest.mark.skipif(not os.path.exists("/proc/self/status"), reason="needs Linux")
SMALL = np.arange(256, dtype=np.uint8).reshape(16, 16)
SIDE = 8000  # so that a picture of bytes takes 61 MiB
# The MiB that a read may fill, and may reserve. A colour profile may take twice 16 as it is
# unpacked, and libraries that are loaded late reserve some too.
MOST_FILLED, MOST_RESERVED = 45, 200
# Each file is read in a fork of its own, which can take at most 1 GiB of the machine's memory.
MEASURE = """
import json, os, resource, sys, warnings
import h5py, OpenEXR, PIL.Image, tifffile, texsyn, texsyn.data.source_map, texsyn.files.reading
def kib(key):
    return next(int(line.split()[1]) for line in open("/proc/self/status") if line.startswith(key))
warnings.simplefilter("error", texsyn.TexsynWarning)
for name in sys.argv[1:]:
    if os.fork():
        os.wait()
        continue
    resource.setrlimit(resource.RLIMIT_AS, [1024 * kib("VmSize") + (1 << 30)] * 2)
    before = {key: kib(key) for key in ("VmHWM", "VmPeak")}
    try:
        (texsyn.SourceMap.load if name.endswith(".npz") else texsyn.read_texture)(name)
        outcome = "read"
    except Exception as error:
        outcome = f"{type(error).__name__}: {error}"
    mib = [(kib(key) - before[key]) // 1024 for key in before]
    print(json.dumps([name, [outcome, *mib]]), flush=True)
    os._exit(0)
"""


def zeros(*bands):
    return np.zeros((SIDE, SIDE, *bands), np.uint8)


def patched(data, marker, offset, layout, *numbers):
    data = bytearray(data)
    struct.pack_into(layout, data, data.index(marker) + offset, *numbers)
    return bytes(data)


def tiff(block, compression, shape=SMALL.shape, file=None, **settings):
    """A TIFF whose only strip or tile is `block`."""
    file = file or io.BytesIO()
    settings |= {"shape": shape, "dtype": np.uint8, "compression": compression, "metadata": None}
    tifffile.imwrite(file, iter([bytes(block)]), **settings)
    return file.getvalue()


def retagged(data, **tags):
    file = io.BytesIO(data)
    with tifffile.TiffFile(file) as opened:
        for tag, value in tags.items():
            opened.pages[0].tags[tag].overwrite(value)
    return file.getvalue()


def pillow_file(kind, **settings):
    file = io.BytesIO()
    Image.fromarray(SMALL).convert("RGB" if kind == "dds" else "L").save(file, kind, **settings)
    return file.getvalue()


def lerc_block(pack=bytes):
    return pack(patched(imagecodecs.lerc_encode(SMALL), b"Lerc2", 14, "<2i", 40_000, 40_000))


def jpeg_block(marker, **settings):
    return patched(pillow_file("jpeg", **settings), marker, 5, ">2H", SIDE, SIDE)


def jpeg_2000_with_tiny_tiles():
    block = imagecodecs.jpeg2k_encode(SMALL, resolutions=1, codecformat="j2k")
    block = patched(block, b"\xff\x4f\xff\x51", 8, ">6I", 250, 250, 0, 0, 1, 1)
    return tiff(block, "jpeg2000", (250, 250))


def ndpi_slide():
    block = jpeg_block(b"\xff\xc0", restart_marker_blocks=2)
    scan = block.index(b"\xff\xda") + 10
    starts = [scan, *range(scan + 1, scan + 9)]
    tags = [(271, "s", 0, "Hamamatsu"), (65420, "I", 1, 1), (65426, "I", len(starts), starts)]
    return tiff(block, "jpeg", extratags=tags)


def tiff_with_mask():
    file = io.BytesIO()
    tifffile.imwrite(file, SMALL, metadata=None)
    file.seek(0)
    data = tiff(lerc_block(), "lerc", file=file, append=True, subfiletype=2)
    return patched(data, struct.pack("<HHII", 254, 4, 1, 2), 8, "<I", 4)


def tiff_with_tiles(side):
    data = tiff(zlib.compress(SMALL), "zlib", (16, 16, 4), tile=(16, 16), photometric="rgb")
    return retagged(data, TileWidth=side, TileLength=side)


def png_with(kind, start, length=7_000_000):
    packed = zlib.compress(b"a" * length)
    data = pillow_file("png")
    return data[:33] + encode_chunk(kind, start + packed) * 12 + data[33:]


def png_with_more_rows():
    data = pillow_file("png")
    return data[:33] + encode_chunk(b"IDAT", imagecodecs.deflate_encode(zeros())) + data[-12:]


def exr_with_tiles(width, height):
    tiles = OpenEXR.TileDescription()
    tiles.xSize = tiles.ySize = 16
    file = io.BytesIO()
    header = {"type": OpenEXR.tiledimage, "tiles": tiles, "compression": OpenEXR.ZIP_COMPRESSION}
    OpenEXR.File(header, {"Y": SMALL.astype(np.float32)}).write(file)
    return patched(file.getvalue(), b"tiledesc\0", 13, "<2I", width, height)


def netcdf_with_chunks():
    file = io.BytesIO()
    with h5py.File(file, "w") as root:
        settings = {"chunks": (12000, 12000), "maxshape": (None, None), "compression": "gzip"}
        grid = root.create_dataset("k", (16, 16), "f8", **settings)
        grid.id.write_direct_chunk((0, 0), imagecodecs.deflate_encode(zeros()))
    return file.getvalue()


def vti(compressor, block):
    return (
        f'<VTKFile type="ImageData" compressor="vtk{compressor}DataCompressor">'
        '<ImageData WholeExtent="0 16 0 16 0 0"><Piece Extent="0 16 0 16 0 0"><CellData>'
        '<DataArray type="UInt8" format="appended"/></CellData></Piece></ImageData>'
        '<AppendedData encoding="raw">_'
    ).encode() + struct.pack(f"<4I{len(block)}s", 1, 256, 0, len(block), bytes(block))


def greedy_lzma():
    """A stream whose block header asks for a dictionary of 2 GiB."""
    stream = lzma.compress(SMALL, preset=0)
    header = stream[12:16] + bytes([38]) + stream[17:20]
    return stream[:12] + header + struct.pack("<I", zlib.crc32(header)) + stream[24:]


def npy(values):
    file = io.BytesIO()
    np.save(file, values)
    return file.getvalue()


def source_map(key, content, compression=zipfile.ZIP_DEFLATED):
    file = io.BytesIO()
    stored = Path(__file__).parents[1] / "formats/source_map_v1.npz"
    with zipfile.ZipFile(stored) as old, zipfile.ZipFile(file, "w") as new:
        for name in old.namelist():
            if name != f"{key}.npy":
                new.writestr(name, old.read(name))
        new.writestr(f"{key}.npy", content, compression, compresslevel=1)
    return file.getvalue()


DAMAGED = {
    "lerc.tif": lambda: tiff(lerc_block(), "lerc"),
    "lerc-in-deflate.tif": lambda: tiff(lerc_block(zlib.compress), "lerc"),
    "lerc-in-zstd.tif": lambda: tiff(lerc_block(imagecodecs.zstd_encode), "lerc"),
    "deflate-around-lerc.tif": lambda: tiff(imagecodecs.deflate_encode(zeros()), "lerc"),
    "zstd-around-lerc.tif": lambda: tiff(imagecodecs.zstd_encode(zeros()), "lerc"),
    "zstd-twice-around-lerc.tif": lambda: tiff(
        imagecodecs.zstd_encode(imagecodecs.zstd_encode(zeros())), "lerc"
    ),
    "lerc-with-mask.tif": lambda: tiff(imagecodecs.lerc_encode(zeros(), masks=zeros() > 0), "lerc"),
    "mask-page.tif": tiff_with_mask,
    "jpeg.tif": lambda: tiff(jpeg_block(b"\xff\xc0"), "jpeg"),
    "progressive-jpeg.tif": lambda: tiff(jpeg_block(b"\xff\xc2", progressive=True), "jpeg"),
    "lossless-jpeg.tif": lambda: tiff(
        patched(imagecodecs.ljpeg_encode(SMALL), b"\xff\xc3", 5, ">2H", SIDE, SIDE), "jpeg"
    ),
    "ndpi.tif": ndpi_slide,
    "jpeg-2000.tif": lambda: tiff(imagecodecs.jpeg2k_encode(zeros()[:2000]), "jpeg2000"),
    "jpeg-2000-tiles.tif": jpeg_2000_with_tiny_tiles,
    "jpeg-xl.tif": lambda: tiff(imagecodecs.jpegxl_encode(zeros(), effort=1), "jpegxl"),
    "jpeg-xr.tif": lambda: tiff(
        patched(imagecodecs.jpegxr_encode(SMALL), b"WMPHOTO", 12, ">2H", SIDE, SIDE), "jpegxr"
    ),
    "png.tif": lambda: tiff(imagecodecs.png_encode(zeros(), level=1, filter=8), "png"),
    "png-texts.tif": lambda: tiff(png_with(b"zTXt", b"Comment\0\0"), "png", (16, 17)),
    "webp.tif": lambda: tiff(
        imagecodecs.webp_encode(zeros(3)[:2000], method=0), "webp", (16, 16, 3)
    ),
    "tiles.tif": partial(tiff_with_tiles, 16000),
    "frame.gif": lambda: patched(pillow_file("gif"), b",\0\0\0\0\x10\0", 5, "<2H", 16000, 16000),
    "bits.dds": lambda: patched(pillow_file("dds"), b"DDS ", 88, "<I", 2**32 - 8),
    "wide-tiles.exr": partial(exr_with_tiles, 2_000_000, 16),
    "tiles.exr": partial(exr_with_tiles, 30_000, 30_000),
    "chunks.nc": netcdf_with_chunks,
    "lzma-dictionary.vti": lambda: vti("LZMA", greedy_lzma()),
    "header.npy": lambda: patched(npy(SMALL), b"NUMPY", 5, "B", 2),
    "rows.npz": lambda: source_map("row", npy(zeros())),
    "shapes.npz": lambda: source_map("shapes", npy(zeros())),
    "header.npz": lambda: source_map(
        "row", patched(npy(SMALL), b"NUMPY", 5, "B", 2) + bytes(10**8)
    ),
    "bzip2.npz": lambda: source_map("row", npy(SMALL) + zeros().tobytes(), zipfile.ZIP_BZIP2),
}
# These may be read, since their pixels are all there, or be refused.
OVERFULL = {
    "deflate.tif": lambda: tiff(imagecodecs.deflate_encode(zeros()), "zlib"),
    "zstd.tif": lambda: tiff(imagecodecs.zstd_encode(zeros()), "zstd"),
    "lzw.tif": lambda: tiff(imagecodecs.lzw_encode(zeros()), "lzw"),
    "lzma.tif": lambda: tiff(lzma.compress(zeros(), preset=0), "lzma"),
    "lzma-dictionary.tif": lambda: tiff(greedy_lzma(), "lzma"),
    "packbits.tif": lambda: tiff(b"\x81\0" * (SIDE * SIDE // 128), "packbits"),
    "zTXt.png": partial(png_with, b"zTXt", b"Comment\0\0"),
    "iTXt.png": partial(png_with, b"iTXt", b"Comment\0\1\0\0\0"),
    "iCCP.png": partial(png_with, b"iCCP", b"profile\0\0", SIDE**2),
    "IDAT.png": png_with_more_rows,
    "zlib.vti": lambda: vti("ZLib", imagecodecs.deflate_encode(zeros())),
    "lz4.vti": lambda: vti("LZ4", imagecodecs.lz4_encode(zeros())),
}


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    """What came of reading each file, and the MiB that it filled and reserved."""
    folder = tmp_path_factory.mktemp("bounds")
    makers = DAMAGED | OVERFULL | {"masked.png": partial(pillow_file, "png")}
    for name, make in makers.items():
        (folder / name).write_bytes(make())
    (folder / "masked.png.msk").write_bytes(tiff(imagecodecs.lerc_encode(zeros()), "lerc"))
    out, _ = finished([sys.executable, "-c", MEASURE, *makers], cwd=folder)
    return dict(map(json.loads, out.splitlines()))


def within_bounds(outcome, filled, reserved):
    assert filled < MOST_FILLED
    assert reserved < MOST_RESERVED
    return outcome


@pytest.mark.parametrize("name", DAMAGED)
def test_a_damaged_stream_is_named_and_takes_little_memory(outcomes, name):
    outcome = within_bounds(*outcomes[name])
    assert outcome.startswith(f"TexsynError: {name}: ")
    assert "is not a valid" in outcome or "damaged" in outcome


@pytest.mark.parametrize("name", OVERFULL)
def test_no_more_is_unpacked_than_is_needed(outcomes, name):
    outcome = within_bounds(*outcomes[name])
    assert outcome == "read" or outcome.startswith(f"TexsynError: {name}: is not a valid")


def test_a_damaged_mask_file_is_named_and_takes_little_memory(outcomes):
    outcome = within_bounds(*outcomes["masked.png"])
    assert outcome.startswith("TexsynWarning: masked.png.msk: is damaged")


@pytest.mark.parametrize("layout", [{"rowsperstrip": 16}, {"tile": (16, 32)}, {"tile": (512, 512)}])
@pytest.mark.parametrize(
    "compression", ["png", "webp", "jpeg", "jpeg2000", "jpegxl", "jpegxr", "lerc"]
)
def test_valid_blocks_are_read_as_tifffile_reads_them(load, noise, compression, layout):
    file = io.BytesIO()
    tifffile.imwrite(file, noise(37, 41, 3), compression=compression, **layout)
    file.seek(0)
    assert np.array_equal(load(file.getvalue()).values, tifffile.imread(file))


@pytest.mark.parametrize("encode", [imagecodecs.png_encode, imagecodecs.jpeg2k_encode])
def test_a_block_may_be_padded_or_stop_at_the_edge(load, encode):
    kind = "png" if encode is imagecodecs.png_encode else "jpeg2000"
    assert np.array_equal(load(tiff(encode(SMALL), kind, (9, 16))).values, SMALL[:9])
    assert np.array_equal(load(tiff(encode(SMALL), kind, tile=(32, 32))).values, SMALL)
    with pytest.raises(ValueError, match="is not a valid TIFF"):
        load(tiff(encode(SMALL[:1]), kind))

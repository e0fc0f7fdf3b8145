"""Sizes past the limits are refused from the header, and large ones below them open."""

import io
import struct
import zlib

import numpy as np
import pytest
import tifffile
from PIL import Image

from texsyn.texture import Texture

SIDE = 40_000
REFUSE = """
import sys, texsyn
for path in sys.argv[1:]:
    try:
        texsyn.read_texture(path)
    except texsyn.TexsynError as error:
        print(error)
print(next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")))
"""


def oversized_headers(save):
    small = Texture(np.zeros((8, 8), np.uint8))
    header = b"IHDR" + struct.pack(">IIBB3x", SIDE, SIDE, 8, 0)
    png = save(small, ".png")
    yield png[:12] + header + struct.pack(">I", zlib.crc32(header)) + png[33:]
    jpeg = save(small, ".jpg", quiet=True)
    frame = jpeg.index(b"\xff\xc0")
    yield jpeg[: frame + 5] + struct.pack(">HH", SIDE, SIDE) + jpeg[frame + 9 :]
    bmp = save(small, ".bmp")
    yield bmp[:18] + struct.pack("<ii", SIDE, SIDE) + bmp[26:]
    yield b"RIFF\xff\xff\xff\x7fWEBPVP8X\x0a\0\0\0\0\0\0\0" + (SIDE - 1).to_bytes(3, "little") * 2
    file = io.BytesIO(save(small, ".tif"))
    with tifffile.TiffFile(file) as tiff:
        for tag in ("ImageWidth", "ImageLength"):
            tiff.pages[0].tags[tag].overwrite(SIDE)
    yield file.getvalue()
    file = io.BytesIO()
    header = {"descr": "|u1", "fortran_order": False, "shape": (SIDE, SIDE)}
    np.lib.format.write_array_header_1_0(file, header)
    yield file.getvalue()
    yield f"P5 {SIDE} {SIDE} 255\n".encode()
    yield f"P6 {SIDE} {SIDE} 65535\n".encode()
    yield f"{SIDE} {SIDE} 1\n1\ncode\n".encode() + b"0\n" * 2_000_000


def test_refusal_needs_only_the_header(save, tmp_path, python):
    if not (tmp_path / "/proc/self/status").exists():
        pytest.skip("needs Linux")
    paths = []
    for index, header in enumerate(oversized_headers(save)):
        paths.append(tmp_path / str(index))
        with paths[-1].open("wb") as file:
            file.write(header)
            file.truncate(SIDE * SIDE)  # a hole, which takes no room on the disk
    *messages, peak_kib = python(REFUSE, *paths).stdout.decode().splitlines()
    assert [message.partition(", past the limit")[0] for message in messages] == [
        f"{path}: is {SIDE}x{SIDE}" for path in paths
    ]
    assert int(peak_kib) < 150 * 1024


def test_pillow_has_no_say_in_the_limit(save, load, noise, monkeypatch):
    written = save(Texture(noise(30, 30)), ".bmp")
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 100)
    assert load(written).shape == (30, 30)
    assert Image.MAX_IMAGE_PIXELS == 100

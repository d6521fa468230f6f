import struct
import zlib

import numpy as np
import pytest
from PIL import Image

from paradigms.drawing.pictures import picture_image
from paradigms.errors import ProtocolError

SHARES = np.array([[0.2, 0.4, 0.6, 0.8]])
LEVELS = [51, 102, 153, 204]


def drawn(path):
    return np.asarray(picture_image(str(path), (4, 1)))[0]


def write_deep_png(path, color_type, n_channels):
    """From the PNG specification, as Pillow cannot write these."""

    def chunk(kind, data):
        return (
            struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        )

    row = np.repeat(SHARES * 65535, n_channels).astype(">u2").tobytes()
    head = chunk(b"IHDR", struct.pack(">IIBBBBB", 4, 1, 16, color_type, 0, 0, 0))
    data = chunk(b"IDAT", zlib.compress(b"\0" + row))
    path.write_bytes(b"\x89PNG\r\n\x1a\n" + head + data + chunk(b"IEND", b""))


@pytest.mark.parametrize(("color_type", "n_channels"), [(0, 1), (4, 2), (2, 3), (6, 4)])
def test_a_png_of_16_bits_keeps_its_levels(tmp_path, color_type, n_channels):
    write_deep_png(tmp_path / "deep.png", color_type, n_channels)
    pixels = drawn(tmp_path / "deep.png")
    assert pixels[:, 0].tolist() == LEVELS
    assert pixels[:, 3].tolist() == (LEVELS if n_channels % 2 == 0 else [255] * 4)


@pytest.mark.parametrize(
    ("dtype", "white"), [("<u2", 65535), (">u2", 65535), ("int32", 2**31 - 1), ("float32", 1)]
)
def test_a_deep_tiff_keeps_its_levels(tmp_path, dtype, white):
    Image.fromarray((SHARES * white).astype(dtype)).save(tmp_path / "deep.tif")
    assert drawn(tmp_path / "deep.tif")[:, 1].tolist() == LEVELS


def test_cmyk_one_bit_and_transparent_levels_are_kept(tmp_path):
    grey = Image.fromarray(np.array([LEVELS], np.uint8))
    grey.convert("CMYK").save(tmp_path / "print.tif")
    assert drawn(tmp_path / "print.tif")[:, 0].tolist() == LEVELS
    Image.fromarray(SHARES > 0.5).save(tmp_path / "bit.png")
    assert drawn(tmp_path / "bit.png")[:, 0].tolist() == [0, 0, 255, 255]
    grey.convert("P").save(tmp_path / "palette.png", transparency=102)
    Image.fromarray(np.array([LEVELS], np.uint16) * 257).save(
        tmp_path / "key.png", transparency=26214
    )
    for name in ("palette.png", "key.png"):
        assert drawn(tmp_path / name)[:, 3].tolist() == [255, 0, 255, 255]


@pytest.mark.parametrize(
    "values", [(SHARES * 255).astype("float32"), (SHARES * 4095).astype("int32")]
)
def test_levels_with_no_known_white_are_refused_by_name(tmp_path, values):
    Image.fromarray(values).save(tmp_path / "odd.tif")
    with pytest.raises(ProtocolError, match=r"odd\.tif: its values run from .* Save it as a PNG"):
        drawn(tmp_path / "odd.tif")

"""A picture file of any depth, as the 8-bit RGBA that a screen shows."""

import numpy as np
from PIL import Image, ImageOps

from paradigms.errors import ProtocolError

# TIFF 6.0's tags, and the values of theirs that matter here.
_BITS_PER_SAMPLE = 258
_PHOTOMETRIC = 262
_SAMPLE_FORMAT = 339
_WHITE_IS_ZERO = 0
_SIGNED = 2
_FIX = "Save it as a PNG of 8 or 16 bits"


def picture_image(file: str, size_px: tuple[int, int]) -> Image.Image:
    """The picture upright, as RGBA, and scaled to fit `size_px` with its proportions kept."""
    try:
        with Image.open(file) as opened:
            opened.draft("RGB", size_px)
            tags = dict(getattr(opened, "tag_v2", {}))
            upright = ImageOps.exif_transpose(opened)
            is_deep = upright.mode.startswith(("I", "F"))
            image = _from_deep_grey(upright, tags) if is_deep else upright.convert("RGBA")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        raise ProtocolError(f"Cannot show {file}: {error}. {_FIX}.") from error
    scale = min(size_px[0] / image.width, size_px[1] / image.height)
    width_px, height_px = (max(1, round(side * scale)) for side in image.size)
    return image.resize((width_px, height_px))


def _from_deep_grey(image: Image.Image, tags: dict) -> Image.Image:
    """Pillow scales colour of 16 bits down, but clips grey of over 8 bits at 255."""
    values = np.asarray(image)
    is_signed = tags.get(_SAMPLE_FORMAT, (1,))[0] == _SIGNED
    if values.dtype == np.int32 and not is_signed:
        values = values.view(np.uint32)
    n_bits = tags.get(_BITS_PER_SAMPLE, (16,))[0]
    white = 1 if image.mode == "F" else 2 ** (n_bits - is_signed) - 1
    found = f"its values run from {values.min():g} to {values.max():g}"
    if not 0 <= values.min() <= values.max() <= white:
        raise ValueError(f"{found}, where black is 0 and white is {white}")
    # Programs put levels of 8 or 16 bits into 32 unscaled, and the file does not say which.
    if white > 2**16 > values.max() > 0:
        raise ValueError(f"{found} in 32 bits, which does not say what value is white")
    grey = np.rint(values * (255 / white)).astype(np.uint8)
    if tags.get(_PHOTOMETRIC) == _WHITE_IS_ZERO:
        grey = 255 - grey
    alpha = np.where(values == image.info.get("transparency", -1), 0, 255).astype(np.uint8)
    return Image.fromarray(np.dstack([grey, grey, grey, alpha]))

"""A page's arrays, as one compressed block that static/unpack.js opens."""

import json
from base64 import b64encode
from dataclasses import is_dataclass
from typing import Any

import imagecodecs
import numpy as np


class Pack:
    """Equal arrays are stored once."""

    def __init__(self) -> None:
        self._starts: dict[bytes, int] = {}
        self._size = 0

    def json(self, value: Any) -> str:
        """Dataclasses become objects. Arrays and bytes go into the block, and leave their place in it."""
        return json.dumps(value, default=self._plain, separators=(",", ":"), ensure_ascii=False, allow_nan=False)

    def text(self) -> str:
        """All that `json` has been given so far, in zlib and base64."""
        return b64encode(imagecodecs.deflate_encode(b"".join(self._starts), level=1)).decode()

    def _plain(self, value: Any) -> Any:
        if is_dataclass(value):
            return vars(value)
        if isinstance(value, np.generic):
            return value.item()
        array = np.frombuffer(value, np.uint8) if isinstance(value, bytes) else value
        data = array.astype(array.dtype.newbyteorder("<"), copy=False).tobytes()
        data += bytes(-len(data) % 8)  # a typed array must start on a multiple of its item's size
        if data not in self._starts:
            self._starts[data] = self._size
            self._size += len(data)
        return {"packed": [array.dtype.name, self._starts[data], array.size]}

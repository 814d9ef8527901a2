"""A page that works offline: built, shown in a notebook, and saved."""

import html
import json
import zlib
from importlib.resources import files
from string import Template
from typing import Any

from nx_multires._support.archive import PathLike, replacing, writable_path


def asset(name: str) -> str:
    return files("nx_multires._explorer").joinpath(name).read_text(encoding="utf-8")


def scripts(*names: str) -> str:
    """Join a page's own scripts, after the one that all pages share."""
    return "\n".join(map(asset, ["common.js", *names]))


class Document:
    _FILE_NAME: str

    def __init__(self, title: str, template: str, content: dict[str, Any], **parts: str) -> None:
        # Without a "<", no label can end the script element or open a comment in it.
        text = json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
        self._title = title
        self._page = Template(asset(template)).substitute(
            title=title, content=text, checksum=zlib.crc32(text.encode()), **parts
        )

    def save(self, path: PathLike) -> None:
        """Write one HTML file, atomically, that opens in a browser without a network.

        The file holds the network that it shows, so share it as you would the data.
        """
        with replacing(writable_path("path", path, self._FILE_NAME)) as file:
            file.write(self._page.encode())

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__} of {self._title}: show it in a notebook, "
            f"or call .save({self._FILE_NAME!r})>"
        )

    def _repr_html_(self) -> str:
        # A frame keeps the page's scripts and styles apart from the notebook's.
        return (
            f'<iframe title="{self._title}" sandbox="allow-scripts" '
            'style="width: 100%; height: 720px; border: 1px solid #ddd" '
            f'srcdoc="{html.escape(self._page)}"></iframe>'
        )

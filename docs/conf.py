import os
import re
import threading
from pathlib import Path
from typing import Any
from unittest import mock

import nx_multires

project = "nx_multires"
release = nx_multires.__version__
extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx_gallery.gen_gallery",
]
html_theme = "furo"
html_show_copyright = False
exclude_patterns = ["_build"]
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_member_order = "bysource"
numpydoc_show_class_members = False

# The lessons' pages show no progress. Unlike an assignment, a patch fails if the name has moved.
mock.patch("nx_multires._support.progress._SECONDS_BEFORE_BAR", threading.TIMEOUT_MAX).start()

_has_archive = Path(os.environ.get("KARNATAKA", "absent")).is_dir()
sphinx_gallery_conf = {
    "examples_dirs": "../tutorials",
    "gallery_dirs": "tutorials",
    # The last four lessons are shown without output where the archive is absent.
    "filename_pattern": r"\.py$" if _has_archive else r"[/\\](quickstart|[1-6][bc]?_\w+)\.py$",
    "within_subsection_order": "FileNameSortKey",
    "download_all_examples": False,
    "capture_repr": (),
}


def _link_to_gallery(_app: object, _name: str, source: list[str]) -> None:
    """A link to a lesson's script works in a clone. On the site it leads to the lesson's page."""
    source[0] = re.sub(r"\]\(\.\./(tutorials/\w+)\.py\)", r"](\1.rst)", source[0])


def setup(app: Any) -> None:
    app.connect("source-read", _link_to_gallery)

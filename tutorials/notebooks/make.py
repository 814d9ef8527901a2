"""Write the projectivity lessons as notebooks. Run it after changing one of their scripts."""

import json
import re
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).parent
LESSONS = "3_projectivity", "4_pick_two", "5_sampling"


def _markdown(text: str) -> str:
    text = re.sub(r"^(.+)\n=+$", r"# \1", text, flags=re.MULTILINE)
    return re.sub(r"^(.+)\n-{3,}$", r"## \1", text, flags=re.MULTILINE).replace("``", "`")


def notebook(lesson: str) -> str:
    _, opening, script = (FOLDER.parent / f"{lesson}.py").read_text().split('"""', 2)
    parts = [("markdown", _markdown(opening))]
    for part in script.split("# %%\n"):
        prose, code = re.split(r"^(?!#)", part, maxsplit=1, flags=re.MULTILINE)
        parts += [("markdown", _markdown(re.sub(r"(?m)^# ?", "", prose))), ("code", code)]
    cells: list[dict[str, Any]] = [
        {
            "cell_type": kind,
            "id": str(number),
            "metadata": {},
            "source": text.strip().splitlines(True),
        }
        | ({"execution_count": None, "outputs": []} if kind == "code" else {})
        for number, (kind, text) in enumerate(parts)
        if text.strip()
    ]
    kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
    content = {
        "cells": cells,
        "metadata": {"kernelspec": kernel},
        "nbformat": 4,
        "nbformat_minor": 5,
    }
    return json.dumps(content, indent=1) + "\n"


if __name__ == "__main__":
    for name in LESSONS:
        (FOLDER / f"{name}.ipynb").write_text(notebook(name))

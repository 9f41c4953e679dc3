"""What a model is, and its structure as a picture."""

from __future__ import annotations

import html
import os
import uuid
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ._arrays import PathName
from ._core import Error


@dataclass(frozen=True)
class Plot:
    """The constraint-variable pattern as given, and reordered into blocks. A notebook shows it."""

    svg: str = field(repr=False)
    png: bytes = field(repr=False)

    def save(self, path: PathName) -> None:
        """Writes a `.svg` or `.png` file, whole or not at all."""
        path = Path(path)
        contents = {".svg": self.svg.encode(), ".png": self.png}.get(path.suffix.lower())
        if contents is None:
            raise Error(f"{path}: a plot ends in .svg or .png")
        draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
        try:
            draft.write_bytes(contents)
            os.replace(draft, path)
        finally:
            draft.unlink(missing_ok=True)

    def _repr_svg_(self) -> str:
        return self.svg

    def _repr_png_(self) -> bytes:
        return self.png


@dataclass(frozen=True, repr=False)
class Analysis:
    """The report of `cpre analyze`: as `text`, as the `fields` of its JSON, and as a `plot`."""

    text: str
    fields: dict[str, Any]
    plot: Plot

    def __repr__(self) -> str:
        return self.text

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self.text)}</pre>{self.plot.svg[self.plot.svg.index('<svg') :]}"

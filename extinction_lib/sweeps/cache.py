"""Finished points of a sweep, on disk.

Format 1: a folder with one file ``<key>.v1.pickle`` for each point, which holds a dictionary with
``"point"`` (the parameters, as text), ``"columns"`` (the results by column name) and ``"files"``
(the SHA-256 of each model file that was read on the way, by path).
"""

from __future__ import annotations

import hashlib
import os
import pickle
import uuid
from pathlib import Path
from typing import Any

from ..errors import ModelError


class Cache:
    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            if not os.access(self.folder, os.W_OK):
                raise PermissionError("it is read-only")
        except OSError as error:
            raise ModelError(
                f"The cache {folder} cannot be used: {error}. Name a folder that can be written."
            ) from None

    def _path(self, key: str) -> Path:
        return self.folder / f"{key}.v1.pickle"

    def load(self, key: str) -> dict[str, Any] | None:
        """None for a point that is missing, damaged or stale, which is then computed again."""
        try:
            entry = pickle.loads(self._path(key).read_bytes())
            for path, digest in entry["files"].items():
                if hashlib.sha256(Path(path).read_bytes()).hexdigest() != digest:
                    return None
            return dict(entry["columns"])
        except Exception:  # unpickling a damaged file can raise anything
            return None

    def store(self, key: str, point: str, columns: dict[str, Any], files: dict[str, str]) -> None:
        # Written aside and renamed, so that an interruption never leaves half a file.
        draft = self.folder / f"{uuid.uuid4().hex}.draft"
        try:
            draft.write_bytes(pickle.dumps({"point": point, "columns": columns, "files": files}))
            draft.replace(self._path(key))
        finally:
            draft.unlink(missing_ok=True)

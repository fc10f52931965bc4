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
import warnings
from pathlib import Path
from typing import Any

from ..errors import ModelError
from .fingerprint import fingerprint, library_digest

# The digest of the library's source in each earlier release, newest first.
_RELEASES = {
    "0.1.0 (10f6f83)": "46f1559a4f67f2faff529464f8e82643a4ab66450a7bfe386d1775e384f2000c",
    "0.1.0 (cdf6b97)": "101f409f00d52b6f8abb95568c5fefe9d1255a4bfd98dc053e84c1a6d8dd8882",
}


class Cache:
    """The points of one ``recipe``, which holds all that they depend on but the library."""

    def __init__(self, folder: str | Path, recipe: list[Any]) -> None:
        self.folder = Path(folder)
        digests = {"": library_digest(), **_RELEASES}
        self.recipes = {name: fingerprint([digest, *recipe]) for name, digest in digests.items()}
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            if not os.access(self.folder, os.W_OK):
                raise PermissionError("it is read-only")
        except OSError as error:
            raise ModelError(
                f"The cache {folder} cannot be used: {error}. Name a folder that can be written."
            ) from None

    def _path(self, label: str, release: str = "") -> Path:
        return self.folder / f"{fingerprint([self.recipes[release], label])}.v1.pickle"

    def load(self, labels: list[str]) -> dict[int, dict[str, Any]]:
        """The stored points by their place in the list, from this library or an earlier release."""
        found: dict[int, dict[str, Any]] = {}
        for release in self.recipes:
            paths = {i: self._path(at, release) for i, at in enumerate(labels) if i not in found}
            more = {
                i: point for i, path in paths.items() if (point := self._read(path)) is not None
            }
            if release and more:
                warnings.warn(
                    f"{len(more)} points in {self.folder} were computed by release {release}, and "
                    "are used as they are. Delete the folder to compute them again.",
                    stacklevel=3,
                )
            found |= more
        return found

    def _read(self, file: Path) -> dict[str, Any] | None:
        """None for a point that is missing, damaged or stale, which is then computed again."""
        try:
            entry = pickle.loads(file.read_bytes())
            for path, digest in entry["files"].items():
                if hashlib.sha256(Path(path).read_bytes()).hexdigest() != digest:
                    return None
            return dict(entry["columns"])
        except Exception:  # unpickling a damaged file can raise anything
            return None

    def store(self, label: str, point: str, columns: dict[str, Any], files: dict[str, str]) -> None:
        # Written aside and renamed, so that an interruption never leaves half a file.
        draft = self.folder / f"{uuid.uuid4().hex}.draft"
        try:
            draft.write_bytes(pickle.dumps({"point": point, "columns": columns, "files": files}))
            draft.replace(self._path(label))
        finally:
            draft.unlink(missing_ok=True)

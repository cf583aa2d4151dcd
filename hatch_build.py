"""Point an editable install at the checkout, in ASCII.

Hatchling would write the path in UTF-8. Python before 3.12.4 reads it in the locale's encoding,
so on Windows a folder such as `José` would not be found, and `Łukasz` would stop Python starting.
"""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class EditablePath(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = TemporaryDirectory()
        if version == "editable":
            file = Path(self._scratch.name, "mlitr.pth")
            file.write_text(f"import sys; sys.path.append({self.root!a})\n", encoding="ascii")
            build_data["force_include_editable"] = {str(file): file.name}

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()

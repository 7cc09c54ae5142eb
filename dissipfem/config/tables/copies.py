"""The copies of measured files and of long tables that a result folder keeps."""

import hashlib
import re
from pathlib import Path
from typing import Any

MEASUREMENTS, TABLES = "measurements", "tables"
"""The subfolders."""
MARK = r"copy-[0-9a-f]{8}-"
"""How their names begin."""
INLINE_ROWS = 1000
"""YAML is slow to write and to read, so a longer table is a file."""


def path_of(subfolder: str, name: str, content: bytes) -> str:
    """In a result folder. It changes with the content, so no copy replaces another."""
    digest = hashlib.sha256(content).hexdigest()[:8]
    return f"{subfolder}/copy-{digest}-{re.sub(r'[^\w.+-]', '_', name)[-50:]}"


def original_name(path: Path) -> str:
    return re.sub(f"^{MARK}", "", path.name)


def is_table_copy(path: Path) -> bool:
    return path.parent.name == TABLES and bool(re.match(MARK, path.name))


def move_out_tables(data: Any) -> dict[str, bytes]:
    """Make plain config `data` name a file for each long table. Returns those, by their paths."""
    files = {}
    if isinstance(data, dict) and isinstance(rows := data.get("table"), list):
        if len(rows) > INLINE_ROWS:
            content = "".join(f"{first!r},{second!r}\n" for first, second in rows).encode()
            data["table"] = path_of(TABLES, "table.csv", content)
            files[data["table"]] = content
    elif isinstance(data, dict | list):
        for child in data.values() if isinstance(data, dict) else data:
            files |= move_out_tables(child)
    return files

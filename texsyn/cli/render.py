"""A report's content as a table, JSON or CSV."""

import csv
import io
import json
import math
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

Content = Mapping[str, Any]
_LONG_ENSEMBLE = 12
_HEAD = ("command", "seed", "parameters", "images", "summary")


def as_json(content: Content) -> str:
    return json.dumps(_plain(content), indent=2) + "\n"


def as_csv(content: Content) -> str:
    """One row an image. What holds for the whole run is repeated in the last columns."""
    content = _plain(content)
    shared = dict(_flatten({k: v for k, v in content.items() if k not in ("images", "summary")}))
    rows = [image | shared for image in content["images"]]
    text = io.StringIO()
    columns = _columns(content["images"]) or ["file", "role"]
    writer = csv.DictWriter(text, [*columns, *shared], lineterminator="\n")
    writer.writeheader()
    writer.writerows({key: _inert(value) for key, value in row.items()} for row in rows)
    return text.getvalue()


def as_table(content: Content) -> str:
    content = _plain(content)
    images = content["images"]
    settings = {"seed": content["seed"], **content["parameters"]}
    blocks = [_phrases({key: value for key, value in settings.items() if value is not None})]
    rules = list(dict.fromkeys(image["rule"] for image in images))
    if "summary" not in content or len(images) <= _LONG_ENSEMBLE:
        hidden = "rule" if len(rules) == 1 else None
        blocks.append(_grid([{k: v for k, v in row.items() if k != hidden} for row in images]))
    if len(rules) == 1:
        blocks[0] = f"{blocks[0]}\nblack is {rules[0]}".strip()
    elif len(blocks) == 1:
        blocks.append(f"black follows {len(rules)} rules; --format csv gives each image's")
    if "summary" in content:
        blocks.append(_summary(content))
    blocks += [_section(name, body) for name, body in content.items() if name not in _HEAD]
    return "\n".join(f"{block}\n" for block in blocks if block)


RENDERERS = {"table": as_table, "json": as_json, "csv": as_csv}


def _summary(content: Content) -> str:
    roles = [image["role"] for image in content["images"]]
    role = "output" if "output" in roles else "input"
    rows = [{"property": key, **entry} for key, entry in content["summary"].items()]
    filled = [key for key in rows[0] if any(row[key] is not None for row in rows)]
    title = f"{roles.count(role)} {role}s; low and high bound the central 95%"
    return f"{title}\n{_grid([{key: row[key] for key in filled} for row in rows])}"


def _section(name: str, body: Any) -> str:
    if isinstance(body, list):
        return f"{name}\n{_grid(body)}"
    if all(isinstance(value, dict) for value in body.values()):
        return _grid([{name: key, **values} for key, values in body.items()])
    return f"{name}: {_phrases(body)}"


def _phrases(values: Content) -> str:
    return ", ".join(f"{key} {_cell(value)}" for key, value in values.items())


def _grid(rows: Sequence[Content]) -> str:
    columns = []
    for key in _columns(rows):
        cells = [key, *(_cell(row.get(key)) for row in rows)]
        is_text = key == "file" or any(isinstance(row.get(key), str) for row in rows)
        width = max(map(_width, cells))
        gaps = [" " * (width - _width(cell)) for cell in cells]
        columns.append([c + g if is_text else g + c for c, g in zip(cells, gaps, strict=True)])
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))


def _columns(rows: Sequence[Content]) -> list[str]:
    return list(dict.fromkeys(key for row in rows for key in row))


def _width(text: str) -> int:
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    return len(text) + wide - sum(unicodedata.combining(letter) > 0 for letter in text)


def _cell(value: Any) -> str:
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        if value != 0 and not 1e-4 <= abs(value) < 1e9:
            return f"{value:.3e}"
        return f"{value:.4f}" if abs(value) < 10 else f"{value:.1f}"
    if isinstance(value, list):
        return " ".join(map(_cell, value))
    if isinstance(value, dict):
        return f"({_phrases(value)})"
    return "".join(repr(letter)[1:-1] if letter < " " else letter for letter in str(value))


def _plain(value: Any) -> Any:
    """Only JSON's types, with null for what is not a finite number."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _flatten(values: Content, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
        elif not isinstance(value, list):
            yield prefix + key, value
        elif not any(isinstance(item, dict) for item in value):
            yield prefix + key, " ".join(map(str, value))


def _inert(value: Any) -> Any:
    """Text that a spreadsheet will not run as a formula."""
    if isinstance(value, str) and value != "-" and value.startswith(tuple("=+-@\t\r")):
        return f"'{value}"
    return value

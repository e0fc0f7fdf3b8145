"""A report's content as a table, JSON or CSV, piece by piece.

`content["images"]` may be long: it is iterated, more than once, but never held.
"""

import csv
import io
import json
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from texsyn.measure.flow import CONDUCTIVITIES, FLOW_PROPERTIES
from texsyn.measure.shares import SHARE_PREFIX

Content = Mapping[str, Any]
_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@]")
# With more images than this, their list and the summary no longer fit one screen.
_LONG_ENSEMBLE = 12
_HEAD = ("command", "version", "seed", "parameters", "images", "summary", "comparison", "notes")
# The answer of a comparison is given at the level that its 95% intervals have.
_LEVEL = 0.05


def as_json(content: Content) -> Iterator[str]:
    """Yield the report as JSON, with one line for each image."""
    for position, (key, value) in enumerate(content.items()):
        yield f"{',' if position else '{'}\n  {json.dumps(key)}: "
        if key == "images":
            yield "["
            for index, image in enumerate(value):
                yield f"{',' if index else ''}\n    {json.dumps(image)}"
            yield "\n  ]"
        else:
            yield json.dumps(plain_values(value), indent=2).replace("\n", "\n  ")
    yield "\n}\n"


def as_csv(runs: Sequence[Content], last: Sequence[str] = ()) -> Iterator[str]:
    """Yield a CSV row for each image. The last columns repeat what holds for its whole run."""

    def of_whole(run: Content) -> dict[str, Any]:
        left_out = "images", "summary", "notes"
        return dict(_flatten(plain_values({key: run[key] for key in run if key not in left_out})))

    of_images = _columns(image for run in runs for image in run["images"]) or ["file", "role"]
    columns = [*of_images, *_columns(map(of_whole, runs))]
    columns.sort(key=lambda column: last.index(column) if column in last else -1)
    yield _csv_line(columns)
    for run in runs:
        shared = of_whole(run)
        for image in run["images"]:
            yield _csv_line(map((image | shared).get, columns))


def as_table(content: Content) -> Iterator[str]:
    yield _lines([_settings(content), *_image_blocks(content), *_closing_blocks(content)])


def batch_table(jobs: Mapping[str, Content], shared: Content) -> Iterator[str]:
    """One table for the jobs of `--each`, by their inputs. `shared` are the parameters of all."""
    seed = next(iter(jobs.values()))["seed"]
    yield _lines([_settings({"seed": seed, "parameters": shared})])
    # Single results make one list. An ensemble is summarised under its own heading.
    singles = [job for job in jobs.values() if "summary" not in job]
    if images := [image for job in singles for image in job["images"]]:
        yield _lines(_image_blocks({"images": images}))
    own = [
        {"job": name, **{key: value for key, value in parameters.items() if key not in shared}}
        for name, job in jobs.items()
        if (parameters := plain_values(job["parameters"])) != shared
    ]
    if own:
        yield f"\n{_align(own)}\n"
    for name, job in jobs.items():
        blocks = [*(_image_blocks(job) if "summary" in job else ()), *_closing_blocks(job)]
        if blocks:
            yield _lines([f"\njob {_cell(name)}", *blocks])


def _lines(blocks: Iterable[str]) -> str:
    return "".join(f"{block}\n" for block in blocks if block)


def _settings(content: Content) -> str:
    settings = plain_values({"seed": content["seed"], **content["parameters"]})
    return _phrases({key: value for key, value in settings.items() if value is not None})


def _image_blocks(content: Content) -> list[str]:
    images, blocks = content["images"], []
    rules = list(dict.fromkeys(image["rule"] for image in images))
    is_listed = "summary" not in content or len(images) <= _LONG_ENSEMBLE
    if len(rules) == 1:
        blocks.append(f"black is {rules[0]}")
    elif not is_listed:
        blocks.append(f"black follows {len(rules)} rules; --format csv gives each image's")
    if "comparison" in content:
        blocks.append(_comparison_table(content))
    elif is_listed:
        hidden = "rule" if len(rules) == 1 else None
        blocks.append(_image_table(images, lambda key: key != hidden and not _has_own_table(key)))
        blocks.append(_further_table(images, lambda key: key.startswith(SHARE_PREFIX)))
    if is_listed:
        blocks.append(_further_table(images, lambda key: key in FLOW_PROPERTIES))
    if "summary" in content:
        blocks.append(_summary_table(content))
    return blocks


def _closing_blocks(content: Content) -> list[str]:
    sections = {name: body for name, body in content.items() if name not in _HEAD}
    blocks = [_section(name, body) for name, body in plain_values(sections).items()]
    return blocks + [f"note: {_cell(note)}" for note in content.get("notes", ())]


def _has_own_table(key: str) -> bool:
    """Shares and flow would make the row of an image too long for a terminal."""
    return key.startswith(SHARE_PREFIX) or key in FLOW_PROPERTIES


def _image_table(images: Iterable[Content], is_shown: Callable[[str], bool]) -> str:
    return _align([{key: row[key] for key in row if is_shown(key)} for row in images])


def _further_table(images: Iterable[Content], is_shown: Callable[[str], bool]) -> str:
    """A table of some more properties of the images, or nothing if they have none of them."""
    if not any(map(is_shown, _columns(images))):
        return ""
    return "\n" + _image_table(images, lambda key: key in ("file", "role") or is_shown(key))


def _summary_table(content: Content) -> str:
    roles = Counter(image["role"] for image in content["images"])
    role = "output" if "output" in roles else "input"
    rows = [{"property": key, **entry} for key, entry in plain_values(content["summary"]).items()]
    filled = [key for key in rows[0] if any(row[key] is not None for row in rows)]
    title = f"{roles[role]} {role}s; low and high bound the central 95%"
    return f"\n{title}\n{_align([{key: row[key] for key in filled} for row in rows])}"


def _comparison_table(content: Content) -> str:
    """A row for each property, since a row for each image would not fit a terminal."""
    first, second = content["images"]
    comparison = plain_values(content["comparison"])
    rows = [
        {"property": name, "A": first[name], "B": second[name], **entry}
        for name, entry in comparison["properties"].items()
    ]
    lines = [
        f"A is {_cell(first['file'])}",
        f"B is {_cell(second['file'])}",
        "",
        "the difference is B minus A, with o and lo scaled to A's area; low and high bound 95%",
        _align(rows),
        "",
        _answer(comparison),
    ]
    return "\n".join(lines)


def _answer(comparison: Content) -> str:
    p_value = comparison["p_value"]
    if p_value is None:
        return "No answer: an image is too small or too uneven to test."
    if p_value >= _LEVEL:
        return f"No difference was found (p = {_cell(p_value)}): they may be the same texture."
    p_values = {name: entry["p_value"] for name, entry in comparison["properties"].items()}
    tested = [name for name in p_values if p_values[name] is not None]
    clearest = min(tested, key=lambda name: p_values[name])
    return f"The textures differ (p = {_cell(p_value)}), most clearly in {clearest}."


def _section(name: str, body: Any) -> str:
    if isinstance(body, list):
        return f"\n{name}\n{_align(body)}"
    if all(isinstance(value, dict) for value in body.values()):
        return "\n" + _align([{name: key, **values} for key, values in body.items()])
    tables = {key: rows for key, rows in body.items() if _is_table(rows)}
    line = f"{name}: {_phrases({key: body[key] for key in body if key not in tables})}"
    return "\n".join([line, *(_section(key, rows) for key, rows in tables.items())])


def _is_table(value: Any) -> bool:
    return isinstance(value, list) and any(isinstance(item, dict) for item in value)


def _phrases(values: Content) -> str:
    return ", ".join(f"{key} {_cell(value)}" for key, value in values.items())


def _align(rows: Sequence[Content]) -> str:
    columns = []
    for key in _columns(rows):
        cells = [key, *(_cell_in(row, key) for row in rows)]
        is_text = key == "file" or any(isinstance(row.get(key), str) for row in rows)
        width = max(map(_width, cells))
        pad = str.ljust if is_text else str.rjust
        columns.append([pad(cell, len(cell) + width - _width(cell)) for cell in cells])
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))


def _columns(rows: Iterable[Content]) -> list[str]:
    return list(dict.fromkeys(key for row in rows for key in row))


def _width(text: str) -> int:
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    return len(text) + wide - sum(unicodedata.combining(letter) > 0 for letter in text)


def _cell_in(row: Content, key: str) -> str:
    """Conductivities span many orders of magnitude, so they keep four digits at any size."""
    value = row.get(key)
    is_conductivity = row.get("property", key) in CONDUCTIVITIES and key != "rank"
    if is_conductivity and isinstance(value, float):
        return f"{value:.3e}"
    return _cell(value)


def _cell(value: Any) -> str:
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        size = abs(value)
        if size != 0 and not 1e-3 <= size < 1e9:
            return f"{value:.3g}"
        return f"{value:.{1 + (size < 100) + (size < 10) + (size < 1)}f}"
    if isinstance(value, list):
        return " ".join(map(_cell, value)) or "-"
    if isinstance(value, dict):
        return f"({_phrases(value)})"
    return "".join(repr(letter)[1:-1] if _is_control(letter) else letter for letter in str(value))


def _is_control(letter: str) -> bool:
    return unicodedata.category(letter) == "Cc"


def plain_values(value: Any) -> Any:
    """Convert `value` to JSON's types, with None for a number that is not finite."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain_values(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_values(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _flatten(values: Content, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
        elif not isinstance(value, list):
            yield prefix + key, value
        elif not _is_table(value):
            yield prefix + key, " ".join(map(str, value))


def _csv_line(cells: Iterable[Any]) -> str:
    line = io.StringIO()
    # The writer only quotes a cell for the characters of its line ending, so give it CR and LF.
    csv.writer(line, lineterminator="\r\n").writerow(map(_inert, cells))
    return line.getvalue()[:-2] + "\n"


def _inert(value: Any) -> Any:
    """Escape text that a spreadsheet would run as a formula."""
    if isinstance(value, str) and value != "-" and _FORMULA.match(value):
        return f"'{value}"
    return value

"""Reads text and YAML as people save them."""

from __future__ import annotations

import codecs
import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from orbitarm import limits
from orbitarm.errors import InputError, unknown

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)["']""")


def find_file(name: str | Path, kind: str, known: Mapping[str, Path]) -> Path:
    """The YAML file of a `kind`: a path, one of the `known` names, or `<kind>.yaml` in a folder."""
    path = Path(name).expanduser()
    try:
        for candidate in (path, known.get(str(name)), path / f"{kind}.yaml"):
            if candidate is not None and candidate.is_file():
                return candidate
        if name and path.exists():
            problem = f"holds no {kind}" if path.is_dir() else "is not a regular file"
            raise InputError(problem, file=path)
        for suffix in (".yaml", ".yml"):
            if Path(f"{path}{suffix}").is_file():
                raise InputError(f"no such file; the nearest is '{name}{suffix}'", file=path)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", file=path) from None
    if path.suffix or len(path.parts) > 1:
        raise InputError("no such file", file=path)
    raise unknown(kind, name, known)


def read_text(path: Path) -> str:
    """A file's text, decoded as its byte-order mark or XML declaration says, or else as UTF-8."""
    try:
        with path.open("rb") as file:
            raw = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", file=path) from None
    if len(raw) > limits.FILE_BYTES:
        raise InputError(f"is larger than {limits.FILE_BYTES:,} bytes", file=path)
    if not raw.strip():
        raise InputError("is empty", file=path)
    declared = _XML_ENCODING.match(raw)
    encoding = declared[1].decode() if declared else "utf-8"
    if encoding.lower().startswith(("utf-16", "utf-32")):  # It was legible, so it was saved anew.
        encoding = "utf-8"
    if raw[:2].count(0) == 1:  # UTF-16 without a mark, starting with an ASCII character.
        encoding = "utf-16-le" if raw[0] else "utf-16-be"
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), encoding)
    try:
        return raw.decode(encoding)
    except LookupError:
        raise InputError(f"declares the unknown encoding '{encoding}'", file=path) from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        problem = f"line {line} is not valid {encoding} (byte 0x{raw[error.start]:02X})"
        problem += "; it may be in a legacy code page, so save the file as UTF-8"
        raise InputError(problem, file=path) from None


class _Loader(yaml.SafeLoader):
    """Refuses repeated keys, and reads numbers as YAML 1.2 does: 1e-3 is one, 010 is ten."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._depth = 0
        self._extents: dict[yaml.Node, tuple[int, int]] = {}  # Values and levels, aliases included.

    def compose_node(self, parent: yaml.Node | None, index: int) -> yaml.Node:
        """Also holds the document to the limits, before any alias is written out."""
        event = self.peek_event()
        self._depth += 1
        node = super().compose_node(parent, index) if self._depth <= limits.NESTING else None
        self._depth -= 1
        if node is not None and not isinstance(event, yaml.AliasEvent):
            children = [] if isinstance(node, yaml.ScalarNode) else node.value
            if isinstance(node, yaml.MappingNode):
                children = [half for pair in children for half in pair]
            extents = [self._extents[child] for child in children]
            self._extents[node] = (
                1 + sum(values for values, _ in extents),
                1 + max((levels for _, levels in extents), default=0),
            )
        if node is not None and node not in self._extents:
            problem = "an alias refers to what contains it"
        elif node is None or self._depth + self._extents[node][1] > limits.NESTING:
            problem = f"is nested more than {limits.NESTING} levels deep"
        elif self._extents[node][0] > limits.YAML_VALUES:
            problem = f"aliases expand to more than {limits.YAML_VALUES:,} values"
        else:
            return node
        raise yaml.MarkedYAMLError(problem=problem, problem_mark=event.start_mark)

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value != "<<":
                if key.value in seen:
                    problem = f"the key '{key.value}' is repeated"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


_INT, _FLOAT, _DATE = (f"tag:yaml.org,2002:{kind}" for kind in ("int", "float", "timestamp"))
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_Loader.yaml_implicit_resolvers = {
    first: [(tag, pattern) for tag, pattern in resolvers if tag not in (_INT, _FLOAT, _DATE)]
    for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
}
_Loader.add_implicit_resolver(_INT, re.compile(r"[-+]?\d{1,300}$"), "-+0123456789")
_Loader.add_implicit_resolver(_FLOAT, re.compile(f"{NUMBER}$"), "-+.0123456789")
_Loader.add_constructor(_INT, lambda _, node: int(node.value))


def spacing_hint(text: str, last_line: int, *, tabs: bool = True) -> str:
    """Points to the nearest character up to a fault that looks like a space but is none."""
    pattern = r"^ *(?:[^#]*?:)?([^\S ])" if tabs else r"([^\S \t])"
    for number, line in reversed(list(enumerate(text.splitlines()[:last_line], 1))):
        if odd := re.search(pattern, line[:500]):
            name = unicodedata.name(odd[1], "tab").lower()
            return f"; replace the {name} in line {number} with plain spaces"
    return ""


def _unit_hint(text: str, index: int) -> str:
    """Explains a fault at `index` that comes from writing `[0, 1, 2] deg/s`."""
    if re.search(r"\d *\] *$", text[:index][-80:]) and re.match(r"[A-Za-z°%]", text[index:]):
        return "; a unit goes inside the list, after each number"
    return ""


def parse_yaml(text: str) -> Any:
    """The plain data of one YAML document."""
    if len(text) > limits.YAML_CHARACTERS:
        raise InputError(f"is longer than {limits.YAML_CHARACTERS:,} characters")
    try:
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        if not error.problem_mark:
            raise InputError(str(error.problem)) from None
        line = error.problem_mark.line + 1
        hint = _unit_hint(text, error.problem_mark.index) or spacing_hint(text, line)
        raise InputError(f"line {line}: {error.problem}{hint}") from None
    except Exception as error:  # A tag such as !!bool on the wrong text can raise anything.
        raise InputError(f"is not YAML: {str(error).splitlines()[0]}") from None

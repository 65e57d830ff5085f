"""Reads text and YAML as people save them."""

from __future__ import annotations

import codecs
import re
import unicodedata
from pathlib import Path
from typing import Any

import yaml

from orbitarm.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)["']""")


def read_text(path: Path) -> str:
    """A file's text, decoded as its byte-order mark or XML declaration says, or else as UTF-8."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", file=path) from None
    if not raw.strip():
        raise InputError("is empty", file=path)
    declared = _XML_ENCODING.match(raw)
    encoding = declared[1].decode() if declared else "utf-8"
    if raw[:2].count(0) == 1:  # UTF-16 without a mark, starting with an ASCII character.
        encoding = "utf-16-le" if raw[0] else "utf-16-be"
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), encoding)
    try:
        return raw.decode(encoding)
    except LookupError:
        raise InputError(f"declares the unknown encoding '{encoding}'", file=path) from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        problem = f"line {line} is not valid {encoding}; save the file as UTF-8"
        raise InputError(problem, file=path) from None


class _Loader(yaml.SafeLoader):
    """Refuses repeated keys, and reads numbers as YAML 1.2 does: 1e-3 is one, 010 is ten."""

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


def _spacing_hint(text: str, last_line: int) -> str:
    """Points to the nearest character up to a fault that looks like a space but is none to YAML."""
    for number, line in reversed(list(enumerate(text.splitlines()[:last_line], 1))):
        if odd := re.search(r"^ *(?:[^#]*?:)?([^\S ])", line):
            name = unicodedata.name(odd[1], "tab").lower()
            return f"; replace the {name} in line {number} with plain spaces"
    return ""


def parse_yaml(text: str) -> Any:
    """The plain data of one YAML document."""
    try:
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        if not error.problem_mark:
            raise InputError(str(error.problem)) from None
        line = error.problem_mark.line + 1
        raise InputError(f"line {line}: {error.problem}{_spacing_hint(text, line)}") from None
    except Exception as error:  # A tag such as !!bool on the wrong text can raise anything.
        raise InputError(f"is not YAML: {str(error).splitlines()[0]}") from None

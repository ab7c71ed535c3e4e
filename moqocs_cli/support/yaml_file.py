"""Reading YAML strictly, and remembering the line of every key.

Scalars stay text until a setting gives them a type. PyYAML's own guesses make `1e-3` text, `no` false and `010` eight.
"""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from moqocs_cli.support import limits
from moqocs_cli.support.errors import InputError, Place, SettingError
from moqocs_cli.support.names import quoted, squash
from moqocs_cli.support.reading import read_text

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_NULLS = {"", "~", "null", "Null", "NULL"}


@dataclass
class YamlFile:
    """Parsed YAML: nested dicts and lists of strings and None."""

    source: str
    content: Any = None
    lines: dict[Place, int] = field(default_factory=dict)
    overrides: dict[str, str] = field(default_factory=dict)

    @contextlib.contextmanager
    def locating_errors(self, within: Place = ()) -> Iterator[None]:
        """Add this file's name and the line to a `SettingError`, whose keys may lie under `within`."""
        try:
            yield
        except SettingError as error:
            if error.place and (option := self.overrides.get(squash(str(error.place[0])))):
                raise InputError(f"{self.source} with {option}: {error}") from error
            candidates = [(*base, *error.place[:n]) for n in range(len(error.place), -1, -1) for base in (within, ())]
            line = next((self.lines[key] for key in map(_squashed, candidates) if key in self.lines), None)
            raise InputError(f"{self.source}{f', line {line}' if line else ''}: {error}") from error

    def note_override(self, key: str, option: str) -> None:
        """From now on, a fault under the top-level `key` is put down to a command-line option, not to a line."""
        self.overrides[squash(key)] = option


def read_yaml(path: Path) -> YamlFile:
    """Read a YAML file, however it is encoded."""
    return parse_yaml(read_text(path, limits.CONFIG_BYTES), str(path))


def parse_yaml(text: str, source: str) -> YamlFile:
    """Parse one YAML document. `source` names it in messages."""
    file = YamlFile(source)
    # Text copied from a web page is indented with no-break spaces.
    events = yaml.parse(text.replace("\xa0", " "), Loader=_LOADER)
    builder = _Builder(file, events)
    documents = []
    try:
        for event in events:
            if isinstance(event, yaml.NodeEvent) and (content := builder.build(event, ())) is not None:
                documents.append(content)
                if len(documents) > 1:
                    raise builder.error(event, "a second YAML document begins; list several under `experiments:`")
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        tabbed = "\t" in "".join(text.split("\n")[line : line + 1])
        cause = f"{error.problem} {error.context or ''}".strip() + ("; use spaces, not tabs" if tabbed else "")
        raise InputError(f"{source}, line {line + 1}: not valid YAML: {cause}") from error
    except yaml.YAMLError as error:
        raise InputError(f"{source}: not valid YAML: {' '.join(str(error).split())}") from error
    file.content = documents[0] if documents else None
    return file


def plain_yaml(text: str) -> Any:
    """YAML that this program wrote, with its numbers as numbers."""
    try:
        return yaml.load(text, Loader=_LOADER)
    except yaml.YAMLError as error:
        raise ValueError("not valid YAML") from error


def _squashed(place: Place) -> Place:
    return tuple(squash(key) if isinstance(key, str) else key for key in place)


class _Builder:
    """Builds values from parser events, counting them as it goes so that a bomb is refused before it goes off."""

    def __init__(self, file: YamlFile, events: Iterator[Any]) -> None:
        self.file = file
        self.events = events
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.values = 0

    def error(self, event: Any, problem: str) -> InputError:
        return InputError(f"{self.file.source}, line {event.start_mark.line + 1}: {problem}")

    def build(self, event: Any, place: Place) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.error(event, f"the alias *{event.anchor} has no complete anchor before it")
            value, size = self.anchors[event.anchor]
            self._count(event, size)
            return value
        if len(place) > limits.NESTING:
            raise self.error(event, f"is nested deeper than the limit of {limits.NESTING} levels")
        if event.tag and not event.tag.endswith((":str", ":int", ":float", ":bool", ":seq", ":map")):
            raise self.error(event, f"the tag {quoted(event.tag)} is not supported; write a plain value")
        before = self.values
        self._count(event, 1)
        if isinstance(event, yaml.ScalarEvent):
            value = None if not event.style and event.value in _NULLS else event.value.strip()
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._sequence(place)
        else:
            value = self._mapping(place)
        if event.anchor:
            self.anchors[event.anchor] = (value, self.values - before)
        return value

    def _count(self, event: Any, values: int) -> None:
        self.values += values
        if self.values > limits.YAML_VALUES:
            raise self.error(event, f"holds more than the limit of {limits.YAML_VALUES:,} values, aliases expanded")

    def _sequence(self, place: Place) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            self.file.lines[(*place, len(items))] = event.start_mark.line + 1
            items.append(self.build(event, (*place, len(items))))
        return items

    def _mapping(self, place: Place) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            key = self.build(event, (*place, "?"))
            if not isinstance(key, str):
                raise self.error(event, "a key must be a name or a number")
            inner = (*place, squash(key))
            if inner in self.file.lines:
                raise self.error(event, f"the key {quoted(key)} repeats line {self.file.lines[inner]}; keep one")
            self.file.lines[inner] = event.start_mark.line + 1
            value = self.build(next(self.events), inner)
            if key != "<<":
                own[key] = value
                continue
            for part in value if isinstance(value, list) else [value]:
                if not isinstance(part, dict):
                    raise self.error(event, "`<<` merges mappings only")
                merged = part | merged
        return merged | own

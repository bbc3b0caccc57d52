"""A YAML file as plain data that remembers the line of every field."""

import itertools
import re
from dataclasses import dataclass, field
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from spanrisk.errors import FieldPath, InputError, quoted, suggest

MAX_VALUES = 200_000
MAX_DEPTH = 40
_TAG = "tag:yaml.org,2002:"
_COMMA_REMEDY = "Write decimals with a point, and put a space after a comma that separates."


@dataclass
class Source:
    name: str
    data: Any = None
    places: dict[FieldPath, str] = field(default_factory=dict)

    def locate(self, error: InputError) -> InputError:
        """Gives the error the place of its field, or of the nearest one around it."""
        known = (error.field[:length] for length in range(len(error.field), 0, -1))
        error.place = error.place or next((self.places[path] for path in known if path in self.places), self.name)
        return error

    def override(self, assignment: str) -> None:
        """Applies one `--set path=value`."""
        place = f"--set {quoted(assignment)}"
        target, equals, text = assignment.partition("=")
        if not equals or not target.strip():
            raise InputError("there is no path=value", "Write it like --set 'model.speed=250 km/h'.", place=place)
        self.assign(target, read_yaml(text, place).data, place)

    def path_of(self, name: str) -> str:
        """A parameter's name stands for its path."""
        parameters = self.data.get("parameters")
        return f"parameters.{name}" if isinstance(parameters, dict) and name in parameters else name

    def assign(self, target: str, value: object, place: str) -> None:
        keys = re.sub(r"\[(\d+)\]", r".\1", target.strip()).split(".")
        holder, path = self.data, FieldPath()
        for depth, key in enumerate(keys, 1):
            step: str | int = key
            if isinstance(holder, list) and key.isdecimal() and int(key) < len(holder):
                step = int(key)
            elif not isinstance(holder, dict):
                raise InputError(f"there is no {quoted(key)} in this", "Lists count from 0.", path, place)
            elif key not in holder and (depth < len(keys) or path in (("parameters",), ("variables",))):
                # A new name here would be accepted and then used by nothing.
                raise InputError(f"the study has no {quoted(key)}", suggest(key, holder), path, place)
            path = (*path, step)
            if depth < len(keys):
                holder = holder[step]
        if value is None and isinstance(holder, dict):
            holder.pop(path[-1], None)
        else:
            holder[path[-1]] = value
        self.places = {known: at for known, at in self.places.items() if known[: len(path)] != path} | {path: place}


def read_yaml(text: str, name: str) -> Source:
    source = Source(name)
    # Text pasted from a word processor or a web page brings these.
    text = re.sub("[\u00a0\u202f\u2009]", " ", re.sub("[\u200b\ufeff]", "", text))
    try:
        root = YAML(typ="safe", pure=True).compose(text)
    except MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        remedy = (
            "Indent with spaces, not tabs." if "\\t" in str(error.problem) else "Check indents, colons and brackets."
        )
        place = _place(name, mark.line) if mark else name
        raise InputError(f"this is not valid YAML: {error.problem}", remedy, place=place) from None
    except YAMLError as error:
        raise InputError(f"this is not valid YAML: {str(error).splitlines()[0]}", place=name) from None
    except RecursionError:
        raise InputError(f"this is nested more deeply than the limit of {MAX_DEPTH} levels", place=name) from None
    if root is not None:
        source.data = _Builder(source).build(root, ())
    return source


def _place(name: str, line: int) -> str:
    return name if name.startswith("--set") or ", row " in name else f"{name}:{line + 1}"


class _Builder:
    """Expands aliases as copies, up to a limit, so that --set changes one place only."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.values = 0

    def build(self, node: Node, path: FieldPath) -> Any:
        self.values += 1
        if self.values > MAX_VALUES or len(path) > MAX_DEPTH:
            limits = f"the limit is {MAX_VALUES:,} values in {MAX_DEPTH} levels"
            raise self._error(node, path[:3], f"the file is too large or deep once its aliases are expanded: {limits}")
        if isinstance(node, MappingNode):
            return self._mapping(node, path)
        if isinstance(node, SequenceNode):
            for before, after in itertools.pairwise(node.value):
                if _split_at_comma(before, after) and not re.fullmatch(r"[\d.eE+-]+", after.value):
                    raise self._comma_error(before, after, path)
            return [self._child(item, item, (*path, index)) for index, item in enumerate(node.value)]
        return self._scalar(node, path)

    def _child(self, key: Node, value: Node, path: FieldPath) -> Any:
        self.source.places[path] = _place(self.source.name, key.start_mark.line)
        return self.build(value, path)

    def _mapping(self, node: MappingNode, path: FieldPath) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for (_, before), (after, _) in itertools.pairwise(node.value):
            if _split_at_comma(before, after):
                raise self._comma_error(before, after, path)
        for key, value in node.value:
            if not isinstance(key, ScalarNode):
                raise self._error(key, path, "a key must be a word", "Check the brackets and colons.")
            if key.tag == f"{_TAG}merge":
                bases = self.build(value, (*path, "<<"))
                for base in bases if isinstance(bases, list) else [bases]:
                    if not isinstance(base, dict):
                        raise self._error(key, path, "<< takes settings to merge")
                    merged = base | merged
            elif key.value in own:
                raise self._error(key, (*path, key.value), "this key is given twice", "Keep one.")
            else:
                own[key.value] = self._child(key, value, (*path, key.value))
        return merged | own

    def _scalar(self, node: Node, path: FieldPath) -> Any:
        kind, text = str(node.tag).removeprefix(_TAG), node.value
        if kind in ("int", "float") and path != ("name",):
            try:
                return int(text) if kind == "int" else float(text)
            except ValueError:  # such as .inf, which no setting takes
                return text
        if kind not in ("str", "bool", "null", "timestamp", "int", "float", "value"):
            raise self._error(node, path, f"the tag {quoted(kind)} is not allowed", "Remove it.")
        return None if kind == "null" else text.lower() == "true" if kind == "bool" else text

    def _comma_error(self, before: Node, after: Node, path: FieldPath) -> InputError:
        cause = f"the comma in {quoted(f'{before.value},{after.value}')} splits it into two values"
        return self._error(before, path, cause, _COMMA_REMEDY)

    def _error(self, node: Node, path: FieldPath, cause: str, remedy: str = "") -> InputError:
        return InputError(cause, remedy, path, _place(self.source.name, node.start_mark.line))


def _split_at_comma(before: Node, after: Node) -> bool:
    """Whether these may be one number with a comma in it, as in [12,5 m]."""
    if not (isinstance(before, ScalarNode) and isinstance(after, ScalarNode)):
        return False
    touching = after.start_mark.index == before.end_mark.index + 1
    return bool(touching and re.fullmatch(r"-?\d+", before.value) and after.value[:1].isdecimal())

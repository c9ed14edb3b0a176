"""Faults in a configuration file itself, which are lost or cryptic once it has been parsed."""

import codecs
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import yaml

from ktarma.core.errors import InputError
from ktarma.core.files import sha256, write_text

MOST_BYTES, MOST_LEVELS, MOST_REPEATED = 10**6, 20, 10_000
_UTF_16 = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)


def setting_name(path: Iterable[str | int]) -> str:
    parts = (f"[{part}]" if isinstance(part, int) else f".{part}" for part in path)
    return "".join(parts).lstrip(".")


def check_yaml_file(path: Path) -> None:
    _check_text(_read(path), path)


def for_snakemake(path: Path) -> Path:
    """The checked file, or a copy of it in UTF-8, which is all that Snakemake reads."""
    text = _read(path)
    _check_text(text, path)
    if not path.read_bytes().startswith(_UTF_16):
        return path
    # Jobs on a cluster read it too, so it lies in the working folder.
    copy = Path(".snakemake", "utf-8", sha256(path)[:16], path.name)
    write_text(copy, text)
    return copy


def _read(path: Path) -> str:
    if not path.is_file():
        hint = "" if path.suffix else "; put targets before --configfile"
        raise InputError(f"There is no configuration file {path}{hint}.")
    if path.stat().st_size > MOST_BYTES:
        raise InputError(f"{path} is over 1 MB, which is too large for a configuration.")
    content = path.read_bytes()
    try:
        return content.decode("utf-16" if content.startswith(_UTF_16) else "utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 or UTF-16 text; save it as UTF-8.") from None


@dataclass
class _Extent:
    """Of a value, with its aliases written out."""

    anchor: str | None
    characters: int = 1
    depth: int = 0


def check_extent(text: str, source: object) -> None:
    """Refuse YAML that would take a loader too deep or too long, without building any of it."""
    named: dict[str | None, _Extent] = {}
    unfinished, repeated = [_Extent(None)], 0
    for event in yaml.parse(text, yaml.SafeLoader):
        where = f"{source}, line {event.start_mark.line + 1 if event.start_mark else 1}"
        if isinstance(event, yaml.CollectionStartEvent):
            unfinished.append(_Extent(event.anchor))
            value = _Extent(None, 0)
        elif isinstance(event, yaml.CollectionEndEvent):
            value = unfinished.pop()
            value.depth += 1
        elif isinstance(event, yaml.ScalarEvent):
            value = _Extent(event.anchor, 1 + len(event.value))
        elif isinstance(event, yaml.AliasEvent):
            if any(outer.anchor == event.anchor for outer in unfinished):
                raise InputError(f"{where}: the alias *{event.anchor} is part of its own value.")
            value = named.get(event.anchor, _Extent(None))
            repeated += value.characters
        else:
            continue
        if repeated > MOST_REPEATED:
            raise InputError(f"{where}: aliases repeat more than {MOST_REPEATED:,} characters.")
        if len(unfinished) - 1 + value.depth > MOST_LEVELS:
            raise InputError(f"{where}: values are nested more than {MOST_LEVELS} deep.")
        named[value.anchor] = value
        unfinished[-1].characters += value.characters
        unfinished[-1].depth = max(unfinished[-1].depth, value.depth)


def _check_text(text: str, path: Path) -> None:
    try:
        check_extent(text, path)
        root = yaml.compose(text, yaml.SafeLoader)
        yaml.safe_load(text)
    except InputError:
        raise
    except yaml.MarkedYAMLError as error:
        if pasted := re.search(r"(?m)^(?:[ -]*|[^#\n]*:)\xa0", text):
            row = text.count("\n", 0, pasted.end()) + 1
            raise InputError(
                f"{path} has a no-break space at line {row}; type a plain space in its place."
            ) from None
        line = error.problem_mark.line + 1 if error.problem_mark else "?"
        raise InputError(f"{path} is not valid YAML at line {line}: {error.problem}.") from None
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{path} is not valid YAML: {str(error).splitlines()[0]}.") from None
    if not isinstance(root, yaml.MappingNode):
        raise InputError(f"{path} holds no settings, which are lines like `name: my_study`.")
    _check_node(root, [], path)


def _check_node(node: yaml.Node, trail: list[str | int], path: Path) -> None:
    if isinstance(node, yaml.SequenceNode):
        for at, item in enumerate(node.value):
            _check_node(item, [*trail, at], path)
    elif isinstance(node, yaml.MappingNode):
        seen = set()
        for key, item in node.value:
            name = str(key.value)
            if name in seen:  # YAML would keep the last without a word
                raise InputError(
                    f"`{setting_name([*trail, name])}` is set twice in {path}, "
                    f"again on line {key.start_mark.line + 1}."
                )
            seen.add(name)
            _check_node(item, [*trail, name], path)
    elif node.tag.endswith(":int") and node.value.strip("0") and node.value.startswith("0"):
        raise InputError(  # YAML reads 010 as 8
            f"`{setting_name(trail)}` is {node.value} in {path}; drop the leading zero, or put "
            "it in quotes if it is text."
        )


def check_setting(argument: str) -> None:
    """One `name=value` after --config, whose value Snakemake reads as YAML if it can."""
    name, _, value = argument.partition("=")
    with suppress(yaml.YAMLError):
        check_extent(value, f"--config {name}")

"""Reading, checking and writing platform files."""

import json
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from mpi_graphs.errors import InputError
from mpi_graphs.hardware.keys import Key
from mpi_graphs.hardware.kinds import KINDS
from mpi_graphs.hardware.values import SET_FOR_THIS_RUN, Entry, Platform, Range
from mpi_graphs.messages.message import Message
from mpi_graphs.messages.suggestions import did_you_mean

FORMAT_VERSION = 1
STATUSES = ("published", "derived", "fitted", "assumed")
_TOP_LEVEL_KEYS = ("format_version", "kind", "extends", "description", "values")


#: A built-in name, a file, or what `load_platform` gave.
PlatformSource = str | PathLike[str] | Platform
NATIVE = Platform("native", "native", "the ranks themselves, with nothing emulated")


def load_platform(source: PlatformSource = "native", overrides: Mapping[str, Any] | None = None) -> Platform:
    """Return the platform of this name, or in this file.

    `overrides` replaces single values, which become *assumed*, and lose their ranges.
    """
    platform = source if isinstance(source, Platform) else _find(str(source), Path(), ())
    platform = _with_defaults(platform)
    entries, ranges = dict(platform.entries), dict(platform.ranges)
    if overrides and not hasattr(overrides, "items"):
        raise InputError(Message("{overrides} takes a dictionary of keys and values, not {!r}", overrides))
    for key, value in (overrides or {}).items():
        entry = Entry(_number(value) if isinstance(value, str) else value, "assumed", SET_FOR_THIS_RUN)
        _check(Message("{overrides} on {}", platform.name), platform.kind, key, entry)
        entries[key] = entry
        ranges.pop(key, None)
    return _with_derived(replace(platform, entries=entries, ranges=ranges), overrides or {})


def as_toml(platform: Platform) -> str:
    head = f"format_version = {FORMAT_VERSION}\nkind = {json.dumps(platform.kind)}\n"
    head += f"description = {json.dumps(platform.description)}\n\n[values]\n"
    fields = {
        key: ", ".join(f"{name} = {json.dumps(each)}" for name, each in platform.fields_of(key).items())
        for key in platform.entries
    }
    return head + "".join(f"{key} = {{ {text} }}\n" for key, text in fields.items())


def caution_of(platform: Platform, varied: Collection[str] = ()) -> str:
    """Say how far the model has been checked, and what it does not charge for this design or for varying these keys."""
    return KINDS[platform.kind].caution({*_changed_keys(platform), *varied})


def _changed_keys(platform: Platform) -> list[str]:
    """Return the keys in which a platform differs from the built-in one that is most like it."""
    if platform.name in built_in_files() or not KINDS[platform.kind].unpriced:
        return platform.overridden
    others = [each for each in map(load_platform, built_in_files()) if each.kind == platform.kind]
    differences = (
        [key for key in platform.entries if each.knows(key) and each[key] != platform[key]] for each in others
    )
    return min(differences, key=len, default=platform.overridden)


def platform_folder() -> Path:
    """Return the folder of the built-in files: inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "platforms" if (package / "platforms").is_dir() else package.parent / "platforms"


def built_in_files() -> dict[str, Path]:
    return {path.stem: path for path in sorted(platform_folder().glob("*.toml"))}


def _with_defaults(platform: Platform) -> Platform:
    """Fill in the keys that are newer than a file."""
    entries, ranges = dict(platform.entries), dict(platform.ranges)
    missing = {key: rule for key, rule in KINDS[platform.kind].keys.items() if key not in entries}
    built_in = {name: _find(name, Path(), ()) for name in {rule.default_from for rule in missing.values()} if name}
    for key, rule in missing.items():
        if rule.default_from:
            lender = built_in[rule.default_from]
            entries[key] = lender.entries[key]
            ranges |= {key: lender.ranges[key]} if key in lender.ranges else {}
        elif rule.defaults_to_zero:
            entries[key] = Entry(0, "assumed", "not in the file, so left out")
    return _with_derived(replace(platform, entries=entries, ranges=ranges), platform.entries)


def _with_derived(platform: Platform, given: Collection[str]) -> Platform:
    """Work out each key that goes with one that was just given, unless it was given too."""
    derived = {
        key: Entry(rule.derived(platform), "derived", f"those of the machine for which {rule.goes_with} was given")
        for key, rule in KINDS[platform.kind].keys.items()
        if rule.derived and rule.goes_with in given and key not in given
    }
    return replace(platform, entries={**platform.entries, **derived})


def _find(name: str, folder: Path, extended_by: tuple[Path, ...]) -> Platform:
    if name == NATIVE.name:
        return NATIVE
    built_in = built_in_files()
    path = built_in.get(name, folder / name)
    if not path.is_file():
        names = [NATIVE.name, *built_in]
        hint = did_you_mean(name, names)
        raise InputError(f"unknown platform {name!r}: give a platform file or one of {', '.join(names)}{hint}")
    if path.resolve() in extended_by:
        raise InputError(f"{path}: the file extends itself")
    return _read(path, extended_by)


def _document_in(path: Path) -> dict[str, Any]:
    import tomllib  # only the root reads the file

    try:
        document = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: not a readable TOML file: {error}") from None
    for key in document:
        if key not in _TOP_LEVEL_KEYS:
            raise InputError(f"{path}: unknown key {key!r}; the top level takes {', '.join(_TOP_LEVEL_KEYS)}")
    if document.get("format_version") != FORMAT_VERSION:
        raise InputError(f"{path}: format_version must be {FORMAT_VERSION}, the one that this release reads")
    return document


def _read(path: Path, extended_by: tuple[Path, ...]) -> Platform:
    document = _document_in(path)
    kind, entries, ranges = document.get("kind"), {}, {}
    if "extends" in document:
        base = _find(str(document["extends"]), path.parent, (*extended_by, path.resolve()))
        if kind not in (None, base.kind):
            raise InputError(f"{path}: a {kind} platform cannot extend {base.name}, which is a {base.kind}")
        kind = base.kind
        entries = dict(base.entries)
        ranges = dict(base.ranges)
    if not isinstance(kind, str) or kind not in KINDS:
        raise InputError(f"{path}: kind must be one of {', '.join(KINDS)}")

    values = document.get("values", {})
    if not isinstance(values, dict):
        raise InputError(f"{path}: values must be a table")
    for key, fields in values.items():
        if not isinstance(fields, dict) or set(fields) - set(Range._fields) != set(Entry._fields):
            form = "{ value = ..., status = ..., source = ... }"
            raise InputError(f"{path}: {key} must be written {form}, and may add {', '.join(Range._fields)}")
        entries[key] = Entry(fields["value"], fields["status"], str(fields["source"]))
        _check(str(path), kind, key, entries[key])
        ranges.pop(key, None)
        if set(fields) & set(Range._fields):
            ranges[key] = _range_of(f"{path}: {key}", KINDS[kind].keys[key], fields)
    missing = [key for key, rule in KINDS[kind].keys.items() if rule.required and key not in entries]
    if missing:
        raise InputError(f"{path}: no value for {', '.join(missing)}")
    return _with_derived(Platform(path.stem, kind, str(document.get("description", "")), entries, ranges), values)


def _range_of(where: str, rule: Key, fields: Mapping[str, Any]) -> Range:
    """Read a value's range. An end that is left out is the value itself."""
    if fields["status"] == "published":
        raise InputError(f"{where} is published, so it has no low and high; make it assumed to give it a range")
    value = fields["value"]
    for end in ("low", "high"):
        if f"{end}_reason" in fields and end not in fields:
            raise InputError(f"{where} has a {end}_reason, but no {end}")
        if not rule.accepts(fields.get(end, value)):
            raise InputError(f"{where} must have a {end} that is {rule.describe()}, not {fields[end]!r}")
    low, high = fields.get("low", value), fields.get("high", value)
    if not low <= value <= high:
        raise InputError(f"{where} is {value}, which is not between its low of {low} and its high of {high}")
    return Range(low, high, str(fields.get("low_reason", "")), str(fields.get("high_reason", "")))


def _check(where: str, kind: str, key: str, entry: Entry) -> None:
    rules = KINDS[kind].keys
    if key not in rules:
        raise InputError(where + f": unknown key {key!r}{did_you_mean(key, rules)}")
    if not rules[key].accepts(entry.value):
        raise InputError(where + f": {key} must be {rules[key].describe()}, not {entry.value!r}")
    if entry.status not in STATUSES:
        raise InputError(f"{where}: the status of {key} must be one of {', '.join(STATUSES)}")


def _number(text: str) -> Any:
    for parse in (int, float):
        with suppress(ValueError):
            return parse(text)
    return text

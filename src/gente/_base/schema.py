"""Declare a stored format once, and get both its writer and its reader.

A document is a tree of JSON values and arrays. A schema spells out every stored key, so classes and
fields can be renamed without changing the format.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

Document = dict[str, Any]


class Schema(NamedTuple):
    write: Callable[[Any], Any]  # from an object to its part of a document
    read: Callable[[Any], Any]


PLAIN = Schema(lambda value: value, lambda stored: stored)
TUPLE = Schema(list, tuple)
LIMIT = Schema(  # JSON has no infinity
    lambda value: None if np.isinf(value) else value,
    lambda stored: np.inf if stored is None else stored,
)
INLINE = ""  # as a key: the field's own keys stand beside its owner's

Field = str | tuple[str, Schema]  # a stored key, with a schema unless the value is plain
Variants = dict[str, tuple[type, Schema]]


def record(make: Callable[..., object], **fields: Field) -> Schema:
    """An object that `make` builds from keyword arguments, which are also its attributes."""
    parts = {name: (one, PLAIN) if isinstance(one, str) else one for name, one in fields.items()}

    def write(value: object) -> Document:
        document: Document = {}
        for name, (key, schema) in parts.items():
            stored = schema.write(getattr(value, name))
            document |= stored if key == INLINE else {key: stored}
        return document

    def read(document: Document) -> object:
        values = {
            name: schema.read(document if key == INLINE else document[key])
            for name, (key, schema) in parts.items()
        }
        return make(**values)

    return Schema(write, read)


def list_of(item: Schema) -> Schema:
    return Schema(lambda values: [*map(item.write, values)], lambda items: [*map(item.read, items)])


def optional(item: Schema) -> Schema:
    return Schema(
        lambda value: None if value is None else item.write(value),
        lambda stored: None if stored is None else item.read(stored),
    )


def later(key: str, item: Schema, default: object) -> Schema:
    """An inline field under a key that earlier formats lack."""
    return Schema(
        lambda value: {key: item.write(value)},
        lambda owner: item.read(owner[key]) if key in owner else default,
    )


def one_of(key: str, variants: Variants, default: str = "") -> Schema:
    """An object of one of several classes. Its variant's name is stored under `key`.

    `default` is the variant of the formats that lack that key.
    """

    def write(value: object) -> Document:
        name = {kind: name for name, (kind, _) in reversed(variants.items())}[type(value)]
        return {key: name} | variants[name][1].write(value)

    return Schema(write, lambda document: variants[document.get(key, default)][1].read(document))

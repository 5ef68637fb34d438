"""The values of `--config`, with the types that they would have in a config file.

Snakemake leaves everything inside a list or a mapping as text, and `null` too.
"""

from collections.abc import Sequence
from typing import Any

import yaml

_TEXT = ("label", "sha256", "url")  # keys whose value is text, whatever it looks like


def _scalar(text: str) -> Any:
    if text == "None":
        return None
    for kind in (int, float):  # before YAML, which reads 1e-3 as text
        try:
            return kind(text)
        except ValueError:
            continue
    value = yaml.safe_load(text)
    return value if value is None or isinstance(value, bool) else text


def _typed(node: yaml.Node, key: str) -> Any:
    if isinstance(node, yaml.MappingNode):
        return {name.value: _typed(value, name.value) for name, value in node.value}
    if isinstance(node, yaml.SequenceNode):
        return [_typed(item, key) for item in node.value]
    quoted = isinstance(node, yaml.ScalarNode) and node.style
    return node.value if quoted or key in _TEXT else _scalar(node.value)


def merged(base: Any, override: Any) -> Any:
    """Mappings merge, and anything else replaces."""
    if not (isinstance(base, dict) and isinstance(override, dict)):
        return override
    return base | {key: merged(base.get(key), value) for key, value in override.items()}


def typed_overrides(config: dict[str, Any], arguments: Sequence[str] | None) -> dict[str, Any]:
    """Snakemake's `config`, with each `key=value` of `arguments` read again."""
    for argument in arguments or ():
        key, _, text = argument.partition("=")
        try:
            node = yaml.compose(text, yaml.BaseLoader)
            value = _typed(node, key) if node else None
        except yaml.YAMLError:
            continue  # not YAML, so it is the text that Snakemake has kept
        if key.endswith("_dir") and value is not None:
            value = text.strip("'\"")  # a folder's name may look like anything
        config = merged(config, {key: value})
    return config

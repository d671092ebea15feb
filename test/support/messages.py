"""Rounds that are not as their sender made them."""

import dataclasses

from dmpc_ros.agent.messages import Terms

_TERMS = {field.name for field in dataclasses.fields(Terms)}


def changed(message, **fields):
    """Return a `Dual` with other values in some fields. Its terms stay one object if they can."""
    terms = {name: fields.pop(name) for name in _TERMS & fields.keys()}
    if terms:
        fields["terms"] = dataclasses.replace(message.terms, **terms)
    return dataclasses.replace(message, **fields)

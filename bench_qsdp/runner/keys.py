"""The check on the keys of every table in a suite file."""

from typing import Any

import pydantic

from bench_qsdp.errors import unknown_name


def known_keys(cls: type[pydantic.BaseModel], table: Any) -> Any:
    """A model's validator that refuses a key which is no field, and suggests the nearest."""
    for key in table if isinstance(table, dict) else ():
        if key not in cls.model_fields:
            raise unknown_name("key", str(key), cls.model_fields)
    return table

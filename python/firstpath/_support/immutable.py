"""The base of objects that do not change after construction."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

__all__ = ["Immutable", "lazy"]


class Immutable:
    """Refuses assignment. Constructors use `_set`, and `lazy` still works."""

    def _set(self, **attributes: object) -> None:
        self.__dict__.update(attributes)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable: cannot set {name!r}")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable: cannot delete {name!r}")


if TYPE_CHECKING:
    lazy = cached_property
else:

    class lazy(cached_property):
        """A cached property without a lock: threads that race each compute it, and one is kept.

        Before Python 3.12 `cached_property` holds one lock for all instances, which would make
        links build in turn, and stay held for good in a process forked meanwhile.
        """

        def __get__(self, instance: Any, owner: Any = None) -> Any:
            if instance is None:
                return self
            return vars(instance).setdefault(self.attrname, self.func(instance))

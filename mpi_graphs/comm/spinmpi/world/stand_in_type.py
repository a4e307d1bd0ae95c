"""The type of the classes that stand in for mpi4py's."""

from typing import Any


class StandInType(type):
    """Such a class counts the instances of its `real` one as its own, and has that one's other attributes."""

    real: Any

    def __instancecheck__(cls, instance: object) -> bool:
        return issubclass(type(instance), cls)

    def __subclasscheck__(cls, subclass: type) -> bool:
        return cls in subclass.__mro__ or ("real" in vars(cls) and issubclass(subclass, cls.real))

    def __getattr__(cls, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(cls.real, name)

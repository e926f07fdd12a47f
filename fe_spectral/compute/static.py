"""Objects that a kernel is compiled for: it calls their methods and reads their constants at no cost."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, ClassVar, TypeVar

from numba import types
from numba.extending import NativeValue, models, overload_attribute, overload_method, register_model, typeof_impl, unbox

from fe_spectral.compute.jit import inline_options

Function = TypeVar("Function", bound=Callable[..., Any])


class StaticType(types.Type):
    def __init__(self, kind: type) -> None:
        self.kind = kind
        super().__init__(name=f"Static({kind.__module__}.{kind.__qualname__})")


register_model(StaticType)(models.OpaqueModel)


@unbox(StaticType)
def _unbox(kind: StaticType, value: Any, call: Any) -> NativeValue:
    return NativeValue(call.context.get_dummy_value())


class Static:
    """All that a kernel sees of one is its class, so each subclass gets its own machine code."""

    #: The class attributes that kernels may read: numbers, or tuples of them.
    constants: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls) -> None:
        # Where numba looks for this attribute, a call finds its machine code without asking ``_type_of``.
        cls._numba_type_ = StaticType(cls)  # type: ignore[attr-defined]
        for name in cls.constants:
            _declare_constant(name)


@typeof_impl.register(Static)
def _type_of(value: Static, context: Any) -> StaticType:
    return StaticType(type(value))


def inline_method(function: Function) -> Function:
    """Mark a method of a ``Static`` as one that only kernels call."""
    _declare_method(function.__name__, inspect.signature(function))
    return function


def _declare_method(name: str, signature: inspect.Signature) -> None:
    def choose(self: StaticType, *arguments: Any) -> Any:
        return getattr(self.kind, name)

    choose.__signature__ = signature  # type: ignore[attr-defined]
    overload_method(StaticType, name, strict=False, jit_options=inline_options())(choose)


@functools.cache
def _declare_constant(name: str) -> None:
    @overload_attribute(StaticType, name, strict=False, jit_options=inline_options())
    def choose(self: StaticType) -> Any:
        value = getattr(self.kind, name)
        return lambda self: value

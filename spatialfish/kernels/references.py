"""Passing a large named tuple to the parts of a kernel as one pointer.

numba spreads a tuple of sixty arrays over some five hundred arguments at every call, and that takes
most of the time to compile. Once the parts are inlined, the machine code is the same either way.
"""

from typing import Any

from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, lower_getattr_generic, models, register_model

intrinsic: Any = extending.intrinsic


@intrinsic
def by_reference(typing: Any, fields: Any) -> Any:
    """A stand-in with the tuple's attributes. It counts no references: use it in no-alloc code."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return _Reference(fields)(fields), generate


class _Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(name=f"Reference{target._code}")  # numba's number for that type

    def field(self, name: str) -> Any:
        held = self.target[self.target.fields.index(name)]
        return _Reference(held) if isinstance(held, types.BaseNamedTuple) else held


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: _Reference) -> None:
        super().__init__(
            manager, reference, manager[reference.target].get_value_type().as_pointer()
        )


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:  # type: ignore[override]
        return reference.field(name) if name in reference.target.fields else None


@lower_getattr_generic(_Reference)
def _read_field(context: Any, builder: Any, reference: _Reference, start: Any, name: str) -> Any:
    address = cgutils.gep_inbounds(builder, start, 0, reference.target.fields.index(name))
    return address if isinstance(reference.field(name), _Reference) else builder.load(address)

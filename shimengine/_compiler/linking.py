"""Let one kernel call another by address, which halves the time of the first compilation.

numba copies a callee's code into each caller and optimises it again there, at every level of the
call tree. Here callers get a one-line stub in its place. This leans on private parts of numba;
where one is missing or has changed, linking is left to numba and compiling is only slower.
"""

import hashlib
import importlib
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from llvmlite import binding, ir
from numba import types

from shimengine._compiler import internals

_CAN_INTERCEPT = internals.has("dispatcher:Dispatcher.get_call_template", "types:unliteral")


@dataclass(frozen=True)
class _Symbol:
    """A compiled function, under a name that is the same in every process."""

    module: str
    function: str
    argument_types: tuple[Any, ...]

    @property
    def name(self) -> str:
        digest = hashlib.sha256(str(self.argument_types).encode()).hexdigest()[:12]
        return f"{self.module}.{self.function}.{digest}"

    def __call__(self) -> None:
        """Define the symbol. numba runs this before it loads a caller from its cache."""
        dispatcher = getattr(importlib.import_module(self.module), self.function)
        dispatcher.compile(self.argument_types)
        link_by_address(dispatcher, self.argument_types)


def streamline_calls(dispatcher: Any, by_address: bool) -> None:
    """Step in when another kernel's call to this one is being compiled."""
    if not _CAN_INTERCEPT:
        return
    resolve = dispatcher.get_call_template

    def resolve_call(args: tuple[Any, ...], *others: Any, **keywords: Any) -> Any:
        # numba would compile a callee afresh for each constant that is passed to it.
        args = tuple(types.unliteral(arg) for arg in args)
        template = resolve(args, *others, **keywords)
        with suppress(AttributeError, KeyError, TypeError):
            if by_address:
                link_by_address(dispatcher, args)
            else:
                # Code from the cache has forgotten the symbols that its copies will need.
                compiled = dispatcher.overloads[args]
                compiled.library._reload_init.update(compiled.reload_init)
        return template

    dispatcher.get_call_template = resolve_call


def link_by_address(dispatcher: Any, argument_types: tuple[Any, ...]) -> None:
    """Make later callers of this compiled overload call it, not copy it."""
    compiled = dispatcher.overloads[argument_types]
    library, function = compiled.library, dispatcher.py_func
    symbol = _Symbol(function.__module__, function.__qualname__, argument_types)
    if not hasattr(library, "_shared_module"):
        return
    if symbol in library._reload_init or "." in symbol.function:
        return
    address = library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
    if not address:
        return
    binding.add_symbol(symbol.name, address)

    module = compiled.target_context.create_module(symbol.name)
    stub = compiled.target_context.declare_function(module, compiled.fndesc)
    stub.linkage = "linkonce_odr"
    stub.attributes.add("alwaysinline")
    builder = ir.IRBuilder(stub.append_basic_block())
    builder.ret(builder.call(ir.Function(module, stub.function_type, symbol.name), stub.args))
    library._shared_module = binding.parse_assembly(str(module))
    library._reload_init.add(symbol)

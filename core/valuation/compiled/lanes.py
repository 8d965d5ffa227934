"""Named tuples in flat memory: the only code that speaks to LLVM.

A row holds one quantity for some hundred paths or policies, its lanes.
Rows lie at constant offsets in areas that do not overlap, so LLVM turns a loop over the lanes into
vector instructions.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

BLOCK = 64  # lanes come in whole blocks, so that every lane goes through the same instructions
# The areas of memory that a kernel is given, in the order of its arguments.
STATE, MARKET, TOTALS, POLICY, PRODUCT, CLOCK, FACTORS = AREAS = range(7)
POINTER = types.CPointer(types.float64)
_DOUBLE = ir.DoubleType()
_WORD = ir.IntType(64)
_HALF = ir.IntType(32)
_FLAGS = ["contract", "nsz"]


class Row(NamedTuple):
    """A number for each lane."""

    area: int
    number: int


class Cell(NamedTuple):
    """One number for all lanes."""

    area: int
    number: int


class Scaled(NamedTuple):
    """The product of two places, plus a third."""

    place: Any
    scale: Any
    shift: Any = 0.0


class Flag(NamedTuple):
    """Whether a place is not 0."""

    place: Any


class Several(NamedTuple):
    """A tuple of places, which is a named tuple if `kind` is its class."""

    places: Sequence[Any]
    kind: type | None = None


# A plain number or truth value is a place too. The compiler then drops what it makes needless.
Place = Row | Cell | Scaled | Flag | Several | float | bool


class _Lane:
    """Emits the instructions that reach one lane of the areas."""

    def __init__(self, context: Any, builder: Any, lanes: int, areas: Any, lane: Any) -> None:
        self.context, self.builder = context, builder
        self.lanes, self.lane = lanes, lane
        self.areas = cgutils.unpack_tuple(builder, areas)

    def address(self, place: Row | Cell) -> Any:
        offset = _WORD(place.number)
        if isinstance(place, Row):
            offset = self.builder.add(self.lane, _WORD(place.number * self.lanes), flags=["nsw"])
        return self.builder.gep(self.areas[place.area], [offset], inbounds=True)

    def read(self, place: Place) -> Any:
        builder = self.builder
        match place:
            case Row() | Cell():
                return builder.load(self.address(place))
            case Scaled():
                product = builder.fmul(self.read(place.place), self.read(place.scale), flags=_FLAGS)
                return builder.fadd(product, self.read(place.shift), flags=_FLAGS)
            case Flag():
                return builder.fcmp_ordered("!=", self.read(place.place), _DOUBLE(0))
            case Several():
                members = [self.read(member) for member in place.places]
                return self.context.make_tuple(builder, _type_of(place), members)
        return self.context.get_constant(_type_of(place), place)

    def plus(self, total: Any, weight: Any, amount: Any) -> Any:
        """total + weight x amount. A flow that the product's options rule out costs nothing."""
        builder = self.builder
        added = builder.fadd(total, builder.fmul(weight, amount, flags=_FLAGS), flags=_FLAGS)
        return builder.select(_is_known_zero(builder, builder.bitcast(amount, _WORD)), total, added)


def _is_known_zero(builder: Any, word: Any) -> Any:
    """Whether the optimiser can tell that it is 0. This is decided before the code runs."""
    test = ir.FunctionType(ir.IntType(1), [_WORD])
    is_known = cgutils.get_or_insert_function(builder.module, test, "llvm.is.constant.i64")
    return builder.and_(builder.call(is_known, [word]), builder.icmp_signed("==", word, _WORD(0)))


def _numbers(context: Any, builder: Any, kind: Any, value: Any) -> Iterator[Any]:
    """Each number in a value, however its tuples are nested."""
    if isinstance(kind, types.BaseTuple):
        members = cgutils.unpack_tuple(builder, value, len(kind))
        for member_kind, member in zip(kind, members, strict=True):
            yield from _numbers(context, builder, member_kind, member)
    else:
        yield context.cast(builder, value, kind, types.float64)


def _type_of(place: Place) -> Any:
    if isinstance(place, Several):
        return types.BaseTuple.from_types([_type_of(p) for p in place.places], place.kind)
    return types.boolean if isinstance(place, Flag | bool) else types.float64


def _cells(places: Any) -> Iterator[Cell]:
    if isinstance(places, Cell):
        yield places
    elif isinstance(places, tuple | list):
        for place in places:
            yield from _cells(place)


def reader(place: Place, lanes: int) -> Callable[..., Any]:
    """Return `read(areas, lane)`, for compiled code."""

    def read(_typing: Any, areas: Any, _lane: Any) -> Any:
        def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            return _Lane(context, builder, lanes, *arguments).read(place)

        return _type_of(place)(areas, types.intp), emit

    return intrinsic(read)


def writer(rows: Sequence[Row], lanes: int) -> Callable[..., None]:
    """Return `write(areas, lane, old, new)`, for compiled code. It skips what cannot change."""

    def write(_typing: Any, areas: Any, _lane: Any, old: Any, new: Any) -> Any:
        def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            lane = _Lane(context, builder, lanes, *arguments[:2])
            before = _numbers(context, builder, old, arguments[2])
            after = _numbers(context, builder, new, arguments[3])
            for row, was, now in zip(rows, before, after, strict=True):
                change = builder.xor(builder.bitcast(was, _WORD), builder.bitcast(now, _WORD))
                with builder.if_then(builder.not_(_is_known_zero(builder, change))):
                    builder.store(now, lane.address(row))
            return context.get_dummy_value()

        return types.none(areas, types.intp, old, new), emit

    return intrinsic(write)


class Sum(NamedTuple):
    """Adds to a row its `weight` times a weighted sum of flows."""

    row: Row
    weight: Place
    flows: Sequence[tuple[int, Place]]  # each by its position, with its own weight


def adder(sums: Sequence[Sum], lanes: int) -> Callable[..., None]:
    """Return `add(areas, lane, lives, flows)`, for compiled code."""

    def add(_typing: Any, areas: Any, _lane: Any, _lives: Any, flows: Any) -> Any:
        def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            lane = _Lane(context, builder, lanes, *arguments[:2])
            amounts = list(_numbers(context, builder, flows, arguments[3]))
            for row, weight, parts in sums:
                amount = _DOUBLE(0)
                for position, part_weight in parts:
                    amount = lane.plus(amount, lane.read(part_weight), amounts[position])
                lives = builder.fmul(arguments[2], lane.read(weight), flags=_FLAGS)
                with builder.if_then(
                    builder.not_(_is_known_zero(builder, builder.bitcast(amount, _WORD)))
                ):
                    builder.store(lane.plus(lane.read(row), lives, amount), lane.address(row))
            return context.get_dummy_value()

        return types.none(areas, types.intp, types.float64, flows), emit

    return intrinsic(add)


def across_lanes(vectors: int, places: Any) -> Callable[..., None]:
    """Return `run(function, areas, blocks)`, which calls `function(areas, lane)` for each lane.

    It is for a kernel whose first arguments are those areas, and which reads those `places`.
    So many `vectors` of lanes go through each instruction together, which keeps the processor busy
    while one waits for a result.
    """

    def run(typing: Any, function: Any, areas: Any, _blocks: Any) -> Any:
        one = typing.resolve_function_type(function, (areas, types.intp), {})

        def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            pointers = context.call_conv.get_arguments(builder.function)
            for area in AREAS:
                pointers[area].add_attribute("noalias")
                # Then a cell is read once, before the loop, even if only a branch needs it.
                cells = [cell.number + 1 for cell in _cells(places) if cell.area == area]
                pointers[area].attributes.dereferenceable = 8 * max(cells, default=0)
                pointers[area].attributes.align = 8
            with cgutils.for_range(builder, builder.mul(arguments[2], _WORD(BLOCK))) as loop:
                context.get_function(function, one)(builder, [arguments[1], loop.index])
                last_block = builder.block
            if _is_plain(function.dispatcher.overloads[one.args]):
                width = vectors * (8 if "+avx512f" in context.codegen().magic_tuple()[2] else 4)
                hint = builder.module.add_metadata(["llvm.loop.vectorize.width", _HALF(width)])
                loop_id = builder.module.add_metadata([hint])
                loop_id.operands = (loop_id, hint)  # LLVM wants it to name itself first
                last_block.terminator.set_metadata("llvm.loop", loop_id)
            return context.get_dummy_value()

        return types.none(function, areas, types.intp), emit

    return intrinsic(run)


def _is_plain(compiled: Any) -> bool:
    """Whether a function has no loop, error or library call, on which LLVM would remark aloud."""
    targets = {}
    for block in compiled.library.get_function(compiled.fndesc.llvm_func_name).blocks:
        text = str(block)
        if re.search(r"\bret i32 (?!0|-2)|\bcall (?!.*@llvm\.)", text):
            return False
        targets[block.name] = re.findall(r'label %"?([^\s,"]+)', text)
    try:
        TopologicalSorter(targets).prepare()
    except CycleError:
        return False
    return True


@intrinsic
def two_zeros(_typing: Any) -> Any:
    """A pointer to two numbers that live as long as the calling function."""

    def emit(_context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        pair = cgutils.alloca_once(builder, ir.ArrayType(_DOUBLE, 2), zfill=True)
        return builder.bitcast(pair, _DOUBLE.as_pointer())

    return POINTER(), emit


@intrinsic
def call(_typing: Any, _address: Any, areas: Any, _blocks: Any) -> Any:
    """Run the kernel at an address on a tuple of contiguous arrays. Return whether it raised."""

    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        kinds = [*[POINTER] * len(AREAS), types.intp]
        arrays = zip(areas, cgutils.unpack_tuple(builder, arguments[1]), strict=True)
        data = [context.make_array(kind)(context, builder, array).data for kind, array in arrays]
        shape = context.call_conv.get_function_type(types.none, kinds)
        kernel = builder.inttoptr(arguments[0], shape.as_pointer())
        status, _ = context.call_conv.call_function(
            builder, kernel, types.none, kinds, [*data, arguments[2]]
        )
        return status.is_error

    return types.boolean(types.intp, areas, types.intp), emit


@intrinsic
def each(typing: Any, function: Any, *arguments: Any) -> Any:
    """`formulas.each`, written out place by place."""
    (size,) = {len(kind) for kind in arguments if isinstance(kind, types.BaseTuple)}
    one = typing.resolve_function_type(function, (types.float64,) * len(arguments), {})
    result = types.BaseTuple.from_types([types.float64] * size)

    def emit(context: Any, builder: Any, _signature: Any, given: Any) -> Any:
        columns = []
        for kind, value in zip(arguments, cgutils.unpack_tuple(builder, given[1]), strict=True):
            numbers = list(_numbers(context, builder, kind, value))
            columns.append(numbers if isinstance(kind, types.BaseTuple) else numbers * size)
        apply = context.get_function(function, one)
        values = [apply(builder, row) for row in zip(*columns, strict=True)]
        members = [context.cast(builder, v, one.return_type, types.float64) for v in values]
        return context.make_tuple(builder, result, members)

    return result(function, types.StarArgTuple.from_types(arguments)), emit


@intrinsic
def total(_typing: Any, values: Any) -> Any:
    """The built-in `sum` of a tuple, written out place by place."""

    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        result = _DOUBLE(0)
        for number in _numbers(context, builder, values, arguments[0]):
            result = builder.fadd(result, number, flags=_FLAGS)
        return result

    return (types.float64(values), emit) if isinstance(values, types.BaseTuple) else None


@intrinsic
def add_in_any_order(_typing: Any, _first: Any, _second: Any) -> Any:
    """A sum that may be vectorised. Its bits still depend on nothing but its terms."""

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.fadd(*arguments, flags=["reassoc"])

    return types.float64(types.float64, types.float64), emit

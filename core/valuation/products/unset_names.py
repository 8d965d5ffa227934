"""Names that a function may read before it sets them. Compiled, such a name would be 0."""

import dis
import re
from collections.abc import Iterator
from types import CodeType

_NO_NEXT = re.compile(r"RETURN_(VALUE|CONST)|RAISE_VARARGS|RERAISE|JUMP_(FORWARD|BACKWARD).*")


def unset_names(code: CodeType) -> Iterator[tuple[str, int]]:
    """Yield each local name, with its line, that is read where some branch has not set it."""
    instructions = list(dis.get_instructions(code))
    for position, known in sorted(_names_set_before(code, instructions).items()):
        instruction = instructions[position]
        for verb, name in _uses(instruction):
            if verb == "STORE":
                known |= {name}
            elif name not in known:
                yield name, (instruction.positions and instruction.positions.lineno) or 0


def _names_set_before(
    code: CodeType, instructions: list[dis.Instruction]
) -> dict[int, frozenset[str]]:
    """By the position of each instruction: those that every way to it has set."""
    positions = {instruction.offset: n for n, instruction in enumerate(instructions)}
    arguments = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    before = {0: frozenset(arguments)}
    waiting = [0]
    while waiting:
        instruction = instructions[position := waiting.pop()]
        after = before[position] | {name for verb, name in _uses(instruction) if verb == "STORE"}
        following = [] if _NO_NEXT.fullmatch(instruction.opname) else [position + 1]
        if instruction.opcode in dis.hasjrel:
            following.append(positions[instruction.argval])
        for target in following:
            if target not in before or not before[target] <= after:
                before[target] = before.get(target, after) & after
                waiting.append(target)
    return before


def _uses(instruction: dis.Instruction) -> list[tuple[str, str]]:
    """LOAD or STORE, with the local name. From Python 3.13 on, an instruction may have two."""
    verbs = re.findall("(LOAD|STORE)_FAST(?!_AND_CLEAR)", instruction.opname)
    names = instruction.argval if len(verbs) > 1 else [instruction.argval]
    return list(zip(verbs, names, strict=False))

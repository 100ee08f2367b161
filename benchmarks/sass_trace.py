"""Follows one thread through a kernel's sm_80 machine code, and counts what it executes.

It computes the integer instructions, which decide the branches. Parameters and loaded words are
random, and other results are unknown. A branch on an unknown is an error. A warp that diverges
executes more than any one of its threads, so there the count is too low.
"""

import operator
import random
import re
import struct
from collections.abc import Callable
from dataclasses import dataclass

WORD = 0xFFFFFFFF
INSTRUCTION_BYTES = 16
MOST_INSTRUCTIONS = 3_000_000
WITHOUT_RESULT = set("BAR BREAK BSSY BSYNC NOP RED ST STG STL STS WARPSYNC YIELD".split())
COMPARISONS = {name.upper(): getattr(operator, name) for name in "eq ne lt le gt ge".split()}
CONNECTIVES = {"AND": operator.and_, "OR": operator.or_, "XOR": operator.xor}

Results = dict[str, int]


class Unknown(Exception):
    """A value that the trace has not computed."""


@dataclass(frozen=True)
class Instruction:
    guard: str
    opcode: str
    modifiers: list[str]
    operands: list[str]

    def has(self, *modifiers: str) -> bool:
        return any(modifier in self.modifiers for modifier in modifiers)

    @property
    def result_words(self) -> int:
        return 4 if self.has("128") else 2 if self.has("64", "WIDE") else 1

    def carries_and_sources(self) -> tuple[list[str], list[str]]:
        """The predicates that follow an addition's result, and the operands after those."""
        carries = [operand for operand in self.operands[1:3] if is_predicate(operand)]
        return carries, self.operands[1 + len(carries) :]


@dataclass(frozen=True)
class Kernel:
    code: list[Instruction]
    registers: int
    stack: int


@dataclass(frozen=True)
class Launch:
    threads: int
    blocks: int


def read_kernels(listing: str) -> dict[str, Kernel]:
    """The kernels in the output of `cuobjdump -sass -res-usage`, by name."""
    usage = re.findall(r"Function (\S+):\s+REG:(\d+) STACK:(\d+)", listing)
    bodies = {body.split()[0]: body for body in listing.split("Function : ")[1:]}
    return {
        name: Kernel(read_code(bodies[name]), int(registers), int(stack))
        for name, registers, stack in usage
    }


def read_code(body: str) -> list[Instruction]:
    code = []
    for guard, name, rest in re.findall(r"/\*[0-9a-f]{4,}\*/ +(?:@(\S+) +)?([\w.]+)(.*?);", body):
        opcode, *modifiers = name.split(".")
        operands = [operand.strip().replace(".reuse", "") for operand in rest.split(",")]
        # The uniform data path has the same instructions, with a U in front.
        code.append(Instruction(guard or "PT", opcode.removeprefix("U"), modifiers, operands))
    return code


def is_predicate(operand: str) -> bool:
    return re.match(r"!?U?P[T\d]", operand) is not None


def following(operand: str, words: int = 1) -> str:
    """The register or constant that holds a later word of a wide operand."""
    if register := re.fullmatch(r"(U?R)(\d+)", operand):
        return f"{register[1]}{int(register[2]) + words}"
    if constant := re.fullmatch(r"(c\[\w+\])\[(0x\w+)\]", operand):
        return f"{constant[1]}[{int(constant[2], 16) + 4 * words:#x}]"
    return operand


def signed(value: int, bits: int = 32) -> int:
    return value - (value >> (bits - 1) << bits)


def truth_table(table: int, a: int, b: int, c: int) -> int:
    result = 0
    for row in range(8):
        if table >> row & 1:
            result |= (a if row & 4 else ~a) & (b if row & 2 else ~b) & (c if row & 1 else ~c)
    return result & WORD


class Thread:
    """A thread's registers, and a method for each kind of instruction that gives its results."""

    def __init__(self, launch: Launch, block: int, thread: int) -> None:
        self.random = random.Random(1)
        self.known = {f"R{i}": 0 for i in range(255)} | {f"P{i}": 0 for i in range(7)}
        self.known |= {"SR_TID.X": thread, "SR_LANEID": thread % 32, "SR_CTAID.X": block}
        self.known |= {"SR_TID.Y": 0, "SR_TID.Z": 0}
        for index, size in enumerate([launch.threads, 1, 1, launch.blocks, 1, 1]):
            self.known[following("c[0x0][0x0]", index)] = size

    def value(self, operand: str) -> int:
        if operand in ("RZ", "URZ", "SRZ"):
            return 0
        if operand in ("PT", "UPT"):
            return 1
        if re.match(r"-?0x", operand):
            return int(operand, 16) & WORD
        if operand.startswith("!"):
            return 1 - self.value(operand[1:])
        if operand.startswith("~"):
            return self.value(operand[1:]) ^ WORD
        if operand.startswith("-"):  # The negative of 0 is 2^32, which gives the right carry.
            return (self.value(operand[1:]) ^ WORD) + 1
        if re.fullmatch(r"c\[\w+\]\[0x\w+\]", operand):
            return self.known.setdefault(operand, self.random.getrandbits(32))
        if operand not in self.known:
            raise Unknown(operand)
        return self.known[operand]

    def number(self, op: Instruction, operand: str) -> int:
        """An operand as signed or unsigned, whichever the instruction says."""
        word = self.value(operand) & WORD
        return word if op.has("U32") else signed(word)

    def execute(self, op: Instruction) -> None:
        try:
            if not self.value(op.guard):
                return
            if op.opcode not in METHODS:
                raise Unknown(op.opcode)
            self.known |= METHODS[op.opcode](self, op)
        except Unknown:
            self.forget_results(op)

    def forget_results(self, op: Instruction) -> None:
        results = [following(op.operands[0], word) for word in range(op.result_words)]
        results += op.carries_and_sources()[0]
        if op.opcode in ("LOP3", "SHFL") and is_predicate(op.operands[0]):
            results.append(op.operands[1])
        if op.opcode == "R2P":
            results = [f"P{bit}" for bit in range(7) if self.value(op.operands[2]) >> bit & 1]
        for result in results:
            self.known.pop(result, None)

    def move(self, op: Instruction) -> Results:
        target, source = op.operands[:2]
        words = 2 if op.opcode == "CS2R" and not op.has("32") else op.result_words
        return {following(target, i): self.value(following(source, i)) for i in range(words)}

    def move_halves(self, op: Instruction) -> Results:
        """The compiler loads some constants as two halves that are added to zero."""
        target, factor, *rest = op.operands
        if factor != "-RZ" or len(rest) != 3:
            raise Unknown(op.opcode)
        halves = struct.pack("<ee", float(rest[2]), float(rest[1]))
        return {target: int.from_bytes(halves, "little")}

    def load(self, op: Instruction) -> Results:
        targets = [following(op.operands[0], word) for word in range(op.result_words)]
        return {target: self.random.getrandbits(32) for target in targets}

    def add(self, op: Instruction) -> Results:
        carries, sources = op.carries_and_sources()
        total = sum(map(self.value, sources))
        carried = {carry: int(total >> 32 > index) for index, carry in enumerate(carries)}
        return {op.operands[0]: total & WORD} | carried

    def multiply_add(self, op: Instruction) -> Results:
        target = op.operands[0]
        carries, (a, b, addend, *carry_in) = op.carries_and_sources()
        total = self.number(op, a) * self.number(op, b) + self.value(addend)
        total += sum(map(self.value, carry_in))
        if not op.has("WIDE", "HI"):
            return {target: total & WORD}
        total += self.value(following(addend)) << 32
        low, high = total & WORD, total >> 32 & WORD
        words = {target: low, following(target): high} if op.has("WIDE") else {target: high}
        return words | {carry: total >> 64 & 1 for carry in carries}

    def shift_add(self, op: Instruction) -> Results:
        carries, sources = op.carries_and_sources()
        carry_in = self.value(sources.pop()) if op.has("X") else 0
        low, addend, *high, shift = map(self.value, sources)
        if op.has("HI"):
            wide = signed(low) if op.has("SX32") else high[0] << 32 | low
            shifted = wide << shift >> 32
        else:
            shifted = low << shift
        total = (shifted & WORD) + addend + carry_in
        return {op.operands[0]: total & WORD} | {carry: total >> 32 & 1 for carry in carries}

    def logic(self, op: Instruction) -> Results:
        flags = op.operands[:1] if is_predicate(op.operands[0]) else []
        target, *sources = op.operands[len(flags) :]
        a, b, c, table = map(self.value, sources[:4])
        result = truth_table(table, a, b, c)
        return {target: result} | {flag: int(result != 0) for flag in flags}

    def predicate_logic(self, op: Instruction) -> Results:
        a, b, c, table = map(self.value, op.operands[2:6])
        return {op.operands[0]: truth_table(table, a, b, c) & 1}

    def funnel_shift(self, op: Instruction) -> Results:
        low, shift, high = map(self.value, op.operands[1:])
        limit = 64 if op.has("U64", "S64") else 32
        shift = shift % limit if op.has("W") else min(shift, limit)
        wide = (signed(high) if op.has("S32", "S64") else high) << 32 | low
        wide = wide << shift if op.has("L") else wide >> shift
        return {op.operands[0]: (wide >> 32 if op.has("HI") else wide) & WORD}

    def select(self, op: Instruction) -> Results:
        target, if_true, if_false, condition = op.operands
        return {target: self.value(if_true if self.value(condition) else if_false)}

    def minimum_or_maximum(self, op: Instruction) -> Results:
        target, a, b, is_minimum = op.operands
        choose = min if self.value(is_minimum) else max
        return {target: choose(self.number(op, a), self.number(op, b)) & WORD}

    def compare(self, op: Instruction) -> Results:
        a, b = (self.number(op, operand) for operand in op.operands[2:4])
        holds = COMPARISONS[op.modifiers[0]](a, b)
        if op.has("EX") and a == b:  # The high words are equal, so the low words decide.
            holds = self.value(op.operands[5])
        connect = next(CONNECTIVES[name] for name in op.modifiers if name in CONNECTIVES)
        return {op.operands[0]: connect(int(holds), self.value(op.operands[4]))}

    def permute_bytes(self, op: Instruction) -> Results:
        target, low, selectors, high = op.operands
        # This selector moves a 16-bit number, whose upper half does not matter.
        upper = self.known.get(high, 0) if selectors == "0x7610" else self.value(high)
        source = upper << 32 | self.value(low)
        result = 0
        for place in range(4):
            selector = self.value(selectors) >> 4 * place & 15
            byte = source >> 8 * (selector & 7) & 255
            result |= (255 * (byte >> 7) if selector & 8 else byte) << 8 * place
        return {target: result}

    def reverse_bits(self, op: Instruction) -> Results:
        return {op.operands[0]: int(f"{self.value(op.operands[1]):032b}"[::-1], 2)}

    def count_bits(self, op: Instruction) -> Results:
        return {op.operands[0]: self.value(op.operands[1]).bit_count()}

    def find_leading_one(self, op: Instruction) -> Results:
        place = self.value(op.operands[1]).bit_length() - 1
        return {op.operands[0]: 31 - place if op.has("SH") and place >= 0 else place & WORD}

    def pack_predicates(self, op: Instruction) -> Results:
        others, mask = map(self.value, op.operands[2:])
        packed = sum(self.known.get(f"P{bit}", 0) << bit for bit in range(7))
        return {op.operands[0]: packed & mask | others & ~mask}

    def unpack_predicates(self, op: Instruction) -> Results:
        register, _, byte = op.operands[1].partition(".B")
        bits, mask = self.value(register) >> 8 * int(byte or 0), self.value(op.operands[2])
        return {f"P{bit}": bits >> bit & 1 for bit in range(7) if mask >> bit & 1}


METHODS: dict[str, Callable[[Thread, Instruction], Results]] = {
    **dict.fromkeys(["MOV", "R2UR", "S2R", "S2UR", "CS2R", "LDC"], Thread.move),
    **dict.fromkeys(["LD", "LDG", "LDS"], Thread.load),
    "BREV": Thread.reverse_bits,
    "FLO": Thread.find_leading_one,
    "HFMA2": Thread.move_halves,
    "IADD3": Thread.add,
    "IMAD": Thread.multiply_add,
    "IMNMX": Thread.minimum_or_maximum,
    "ISETP": Thread.compare,
    "LEA": Thread.shift_add,
    "LOP3": Thread.logic,
    "P2R": Thread.pack_predicates,
    "PLOP3": Thread.predicate_logic,
    "POPC": Thread.count_bits,
    "PRMT": Thread.permute_bytes,
    "R2P": Thread.unpack_predicates,
    "SEL": Thread.select,
    "SHF": Thread.funnel_shift,
}


def branch_target(thread: Thread, op: Instruction) -> int | None:
    """The address at which the thread goes on, or None if that is the next instruction's."""
    if op.has("DIV") or not thread.value(op.guard):
        return None
    if op.has("ABS"):
        raise RuntimeError("the kernel calls the runtime, as a failed assertion does")
    if op.opcode == "RET":
        return thread.value(op.operands[0].split()[0])
    *conditions, address = op.operands
    return int(address, 16) if all(map(thread.value, conditions)) else None


def executed(kernel: Kernel, launch: Launch, block: int, thread_index: int) -> int:
    """The instructions that one thread issues, with those that their guard turns off."""
    thread = Thread(launch, block, thread_index)
    index = 0
    for count in range(1, MOST_INSTRUCTIONS):
        op = kernel.code[index]
        target = None
        if op.opcode == "EXIT":
            if thread.value(op.guard):
                return count
        elif op.opcode in ("BRA", "CALL", "RET"):
            target = branch_target(thread, op)
        elif op.opcode not in WITHOUT_RESULT:
            thread.execute(op)
        index = index + 1 if target is None else target // INSTRUCTION_BYTES
    raise RuntimeError("the thread does not end")

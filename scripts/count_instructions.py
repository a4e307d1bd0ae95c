"""Count what one turn of each loop in scripts/loops/ takes on a SpiNNaker core. Its cost model uses these counts.

It is no part of the tests, and needs:

    apt-get install gcc-arm-none-eabi
    pip install capstone pyelftools unicorn

Each case runs for two lengths in an instruction-set emulator, and the difference is one turn's. The ARM968's timing is
taken to be: one cycle an instruction; three for a taken branch; and a stall of one cycle where a loaded word is used at
once, or two for a loaded byte or half-word. Those rules have not been checked on a chip.
"""

import itertools
import subprocess
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import capstone
import unicorn
from elftools.elf.elffile import ELFFile
from unicorn import arm_const

LOOPS = Path(__file__).parent / "loops"
SHORT, LONG = 64, 128
MEMORY_BYTES, RETURN_ADDRESS = 1 << 20, 0x100
FLAGS = ("-O2", "-ffreestanding", "-nostdlib", "-fno-tree-loop-distribute-patterns", "-Wl,-e0,--no-relax")


class Core(NamedTuple):
    source: str
    compiler: tuple[str, ...]
    emulator: tuple[int, int]
    #: The registers of the first argument, the stack and the return address.
    registers: tuple[int, int, int]


ARM968 = Core(
    "mpi_pr.c",
    ("arm-none-eabi-gcc", "-mcpu=arm968e-s", "-marm"),
    (unicorn.UC_ARCH_ARM, unicorn.UC_MODE_ARM),
    (arm_const.UC_ARM_REG_R0, arm_const.UC_ARM_REG_SP, arm_const.UC_ARM_REG_LR),
)


class Binary:
    def __init__(self, core: Core, folder: Path) -> None:
        self._core, path = core, folder / f"{core.source}.elf"
        subprocess.run([*core.compiler, *FLAGS, LOOPS / core.source, "-lgcc", "-o", path], check=True)
        with path.open("rb") as file:
            elf = ELFFile(file)
            self._segments = [(each["p_vaddr"], each.data()) for each in elf.iter_segments("PT_LOAD")]
            symbols = [each for each in elf.get_section_by_name(".symtab").iter_symbols() if each["st_size"]]
        self._spans = {each.name: range(each["st_value"], each["st_value"] + each["st_size"]) for each in symbols}
        exported = [each for each in symbols if tuple(each["st_info"].values()) == ("STB_GLOBAL", "STT_FUNC")]
        self.cases = sorted(each.name for each in exported if not each.name.startswith("_"))

    def count(self, case: str, turns: int) -> Counter[str]:
        machine = unicorn.Uc(*self._core.emulator)
        machine.mem_map(0, MEMORY_BYTES)
        for address, data in self._segments:
            machine.mem_write(address, data)
        for register, value in zip(self._core.registers, (turns, MEMORY_BYTES, RETURN_ADDRESS), strict=True):
            machine.reg_write(register, value)
        addresses: list[int] = []
        counts: Counter[str] = Counter()
        accessing: set[int] = set()

        def on_access(machine: Any, kind: int, address: int, *rest: Any) -> None:
            accessing.add(len(addresses) - 1)
            counts[f"accesses to {self._name_at(address)}"] += 1

        machine.hook_add(unicorn.UC_HOOK_CODE, lambda machine, address, *rest: addresses.append(address))
        machine.hook_add(unicorn.UC_HOOK_MEM_READ | unicorn.UC_HOOK_MEM_WRITE, on_access)
        machine.emu_start(self._spans[case].start, RETURN_ADDRESS)
        return counts + self._arm_counts(machine, addresses, accessing)

    def _arm_counts(self, machine: Any, addresses: list[int], accessing: set[int]) -> Counter[str]:
        """In the cost model's kinds. `accessing` has the places of loads and stores. A stall is an ALU cycle."""
        decoder = capstone.Cs(capstone.CS_ARCH_ARM, capstone.CS_MODE_ARM)
        decoder.detail = True
        decoded = {address: next(decoder.disasm(machine.mem_read(address, 4), address)) for address in set(addresses)}
        counts: Counter[str] = Counter()
        for place, (this, following) in enumerate(itertools.pairwise(map(decoded.__getitem__, addresses))):
            if following.address != this.address + 4:
                counts["branches"] += 1
            elif "mul" in this.mnemonic or "mla" in this.mnemonic:
                counts["multiplies"] += 1
            else:
                counts["alu"] += (place not in accessing) + _stall(this, following)
            if self._name_at(this.address).startswith("__"):
                counts["cycles in gcc's library"] += 1 if following.address == this.address + 4 else 3
        return counts

    def _name_at(self, address: int) -> str:
        return next((name for name, span in self._spans.items() if address in span), "the stack")


def _stall(load: Any, following: Any) -> int:
    if not load.mnemonic.startswith("ldr") or load.operands[0].reg not in following.regs_access()[0]:
        return 0
    return 2 if load.mnemonic.startswith(("ldrb", "ldrh", "ldrs")) else 1


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        binary = Binary(ARM968, Path(folder))
        for case in binary.cases:
            extra = binary.count(case, LONG) - binary.count(case, SHORT)
            print(f"{case:24}", ", ".join(f"{n / (LONG - SHORT):g} {kind}" for kind, n in sorted(extra.items())))


if __name__ == "__main__":
    main()

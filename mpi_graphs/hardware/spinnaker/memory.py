"""Which of a core's arrays lie in its own DTCM, and which in its chip's SDRAM."""

from collections import Counter
from collections.abc import Mapping, Sequence

from mpi_graphs.errors import CapacityError, InputError
from mpi_graphs.hardware.spinnaker.context import Chip, Context
from mpi_graphs.hardware.values import Platform
from mpi_graphs.messages.message import Message

DTCM, SDRAM = TIERS = ("dtcm", "sdram")


class CoreMemory:
    def __init__(self, platform: Platform, context: Context, rank: int) -> None:
        self._platform, self._rank = platform, rank
        self.tier: dict[str, str] = {}
        self.size: dict[str, int] = {}
        self.used = dict.fromkeys(TIERS, 0)
        tables = platform["library_dtcm_bytes_per_rank"] * context.size
        buffers = platform["library_buffers"] * (platform["header_bytes"] + platform["chunk_bytes"])
        fixed = max(platform["library_dtcm_bytes"], platform["library_lock_table_bytes"] + buffers)
        self._take("library", fixed + tables, DTCM)

    @property
    def free_dtcm(self) -> int:
        return self._platform["dtcm_bytes"] - self.used[DTCM]

    def tier_for(self, size: int) -> str:
        return DTCM if size <= self.free_dtcm else SDRAM

    def place(self, sizes: Mapping[str, int], pins: Mapping[str, str]) -> None:
        """Give each array a tier. Pinned ones go first; the others follow in order, each in DTCM if it still fits."""
        for name, tier in pins.items():
            if name not in sizes or tier not in TIERS:
                raise InputError(
                    f"cannot pin {name}={tier}: the arrays are {', '.join(sizes)}; the memories are {', '.join(TIERS)}"
                )
            self._take(name, sizes[name], tier)
        for name, size in sizes.items():
            if name not in pins:
                self._take(name, size, self.tier_for(size))

    def _take(self, name: str, size: int, tier: str) -> None:
        if name in self.tier:
            raise InputError(f"an array named {name!r} is placed already")
        if tier == DTCM and size > self.free_dtcm:
            raise CapacityError(
                f"out of DTCM on rank {self._rank}: {name} needs {size:,} bytes and {self.free_dtcm:,} are free"
                + ("; its buffers grow with chunk_bytes" if name == "library" else "")
            )
        self.tier[name], self.size[name] = tier, size
        self.used[tier] += size


def fullest_chip(context: Context, used_by_rank: Sequence[int]) -> tuple[Chip, int]:
    used: Counter[Chip] = Counter()
    for chip, size in zip(context.chip, used_by_rank, strict=True):
        used[chip] += size
    return used.most_common(1)[0]


def check_sdram(platform: Platform, context: Context, used_by_rank: Sequence[int]) -> None:
    chip, size = fullest_chip(context, used_by_rank)
    if size > platform["sdram_bytes"]:
        raise CapacityError(
            f"out of SDRAM on chip {tuple(chip)}: its {context.cores_on[chip]} core(s) need {size:,} bytes and it "
            f"has {platform['sdram_bytes']:,}; "
            + Message("use fewer cores a chip, a smaller job, or {platform='native'}")
        )

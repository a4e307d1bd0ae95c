"""Notes for a run that asks more of the board than the real one is known to give."""

from mpi_graphs.hardware.ledger import Ledger
from mpi_graphs.hardware.values import Platform

LAST_ADDRESSABLE_RING = 7
BEYOND_ITS_KEYS = "SpinMPI's routing keys have 3 bits each for x and y, so it cannot leave 8 by 8 chips"


def notes_on(platform: Platform, ledger: Ledger) -> list[str]:
    chips = set(zip(ledger.place["x"].tolist(), ledger.place["y"].tolist(), strict=True))
    notes = [f"{BEYOND_ITS_KEYS}; this run assumes wider ones"] if max(map(max, chips)) > LAST_ADDRESSABLE_RING else []
    seconds = (ledger.clock_seconds - ledger.seconds["load"]).max()
    packets = ledger.totals["data_packets"] + ledger.totals["handshakes"]
    most = platform["saturation_link_share"] * platform["link_packets_per_s"]
    return notes + saturation_notes(packets, len(chips), seconds, most)


def saturation_notes(packets: int, chips: int, seconds: float, most: float) -> list[str]:
    """Return a note if these chips send more packets in that time than `most` each a second."""
    if chips == 1 or packets <= most * chips * seconds or not seconds:
        return []
    offered = f"each chip offers {packets / chips / seconds:,.0f} packets a second"
    unmodelled = "queues and lost packets are not modelled, so the time is too short"
    return [f"the routers would saturate: {offered}, and real ones carried about {most:,.0f}; {unmodelled}"]

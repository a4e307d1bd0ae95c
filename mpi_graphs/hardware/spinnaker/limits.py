"""Whether a run asks more of the board than the real one is known to give."""

from mpi_graphs.hardware.kind import Assessment
from mpi_graphs.hardware.ledger import Ledger
from mpi_graphs.hardware.values import Platform

LAST_ADDRESSABLE_RING = 7
BEYOND_ITS_KEYS = "SpinMPI's routing keys have 3 bits each for x and y, so it cannot leave 8 by 8 chips"


def assess(platform: Platform, ledger: Ledger) -> Assessment:
    """Hold a run's chips against those that can be addressed, and its packets against what the links carry."""
    chips = set(zip(ledger.place["x"].tolist(), ledger.place["y"].tolist(), strict=True))
    packets = ledger.totals["data_packets"] + ledger.totals["handshakes"]
    most = platform["saturation_link_share"] * platform["link_packets_per_s"]
    facts, notes = _load("packet_load", packets, len(chips), working_seconds(ledger), most)
    if max(map(max, chips)) > LAST_ADDRESSABLE_RING:
        notes = [f"{BEYOND_ITS_KEYS}; this run assumes wider ones", *notes]
    return Assessment(facts, notes)


def multicast_load(platform: Platform, packets: int, chips: int, seconds: float) -> Assessment:
    """Hold the multicasts that all these chips send at once, in that time, against what real ones carried."""
    return _load("multicast_load", packets, chips, seconds, platform["saturation_multicast_packets_per_s"])


def working_seconds(ledger: Ledger) -> float:
    return float((ledger.clock_seconds - ledger.seconds["load"]).max())


def _load(name: str, packets: int, chips: int, seconds: float, most: float) -> Assessment:
    offered = packets / chips / seconds if chips > 1 and seconds else 0.0  # one chip uses no link
    note = (
        f"the routers would saturate: each chip offers {offered:,.0f} packets a second, and real ones carried about "
        f"{most:,.0f}; queues and lost packets are not modelled, so the time is too short"
    )
    return Assessment({name: offered / most}, [note] if offered > most else [])

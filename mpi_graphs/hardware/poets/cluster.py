"""The cluster's boxes, FPGAs, tiles and threads, and the routes between them."""

import itertools

import numpy as np

from mpi_graphs.hardware.kind import check_size
from mpi_graphs.hardware.values import Platform

#: An FPGA's outgoing links, as steps along x and y.
LINK_WAYS = ((1, 0), (-1, 0), (0, 1), (0, -1))


class Cluster:
    """The boxes in use, as the mesh that is shortest from corner to corner. FPGAs are numbered row by row."""

    def __init__(self, platform: Platform, boxes: int | None = None) -> None:
        most = platform["boxes_x"] * platform["boxes_y"]
        check_size("boxes", boxes, range(1, most + 1), platform)
        self.boxes = most if boxes is None else int(boxes)
        wide, high = platform["fpgas_per_box_x"], platform["fpgas_per_box_y"]
        rows = {across: -(-self.boxes // across) for across in range(1, platform["boxes_x"] + 1)}
        fitting = [across for across in rows if rows[across] <= platform["boxes_y"]]
        across = min(fitting, key=lambda across: across * wide + rows[across] * high)
        places = [
            (box % across * wide + x, box // across * high + y)
            for box, x, y in itertools.product(range(self.boxes), range(wide), range(high))
        ]
        self.places = sorted(places, key=lambda place: place[::-1])
        self.fpgas = len(places)
        self.x, self.y = np.array(self.places).T
        self.hops = abs(self.x[:, None] - self.x) + abs(self.y[:, None] - self.y)

        self.tiles_per_fpga = platform["tiles_x"] * platform["tiles_y"]
        self.threads_per_core = platform["threads_per_core"]
        self.threads_per_tile = platform["cores_per_tile"] * self.threads_per_core
        self.threads_per_fpga = self.tiles_per_fpga * self.threads_per_tile
        self.threads = self.fpgas * self.threads_per_fpga
        tile_y, tile_x = np.divmod(np.arange(self.tiles_per_fpga), platform["tiles_x"])
        self.tile_hops = abs(tile_x[:, None] - tile_x) + abs(tile_y[:, None] - tile_y)

    def fpga_bounds(self, ranks: int) -> np.ndarray:
        """Divide the FPGAs among the ranks: rank r emulates those from `bounds[r]` up to `bounds[r + 1]`."""
        return -(-np.arange(ranks + 1) * self.fpgas // ranks)

    def routes(self) -> np.ndarray:
        """Return the resources that a message loads for each ordered pair of FPGAs, padded with -1. Resource f is FPGA
        f's network on chip; after those come each FPGA's four outgoing links."""
        number = {place: fpga for fpga, place in enumerate(self.places)}
        routes = np.full((self.fpgas**2, self.hops.max() + 2), -1, np.int32)
        for pair, (source, target) in enumerate(itertools.product(self.places, repeat=2)):
            used, (x, y) = sorted({number[source], number[target]}), source
            while (x, y) != target:
                east, north = (target[0] > x) - (target[0] < x), (target[1] > y) - (target[1] < y)
                # Along x first, unless the top row of boxes is incomplete there.
                east, north = (east, 0) if east and (x + east, y) in number else (0, north)
                used.append(self.fpgas + 4 * number[x, y] + LINK_WAYS.index((east, north)))
                x, y = x + east, y + north
            routes[pair, : len(used)] = used
        return routes

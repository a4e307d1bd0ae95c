"""A SpiNNaker board under SpinMPI. Times are whole picoseconds, so that no order of addition changes them."""

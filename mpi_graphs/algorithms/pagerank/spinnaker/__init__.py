"""PageRank on SpiNNaker. A method's own file is what a core runs; its `_host` file loads the board and reads it back;
its `_costs` file prices the steps."""

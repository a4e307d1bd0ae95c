"""The POETS cluster. Times are whole clock cycles."""

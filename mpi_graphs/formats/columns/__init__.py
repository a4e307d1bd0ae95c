"""Tables that come column by column, and not as text: frames, arrays, Parquet, and a graph's attributes."""

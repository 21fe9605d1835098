"""Text and workbooks: lines become a grid of numbers, and the grid a signal or an image."""

"""The tuned kernels of the paper's model, whose four events each move a stock by one unit."""

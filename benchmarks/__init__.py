"""Speed and memory, measured against hiten and across sizes: `make bench`."""

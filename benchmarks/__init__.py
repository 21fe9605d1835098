"""The asv suite, the peers that speed is measured against, and ``python -m benchmarks.report``."""

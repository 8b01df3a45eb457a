"""The simulators that benchmark.py compares. Each runs in a process of its own, driven by `worker.py`."""

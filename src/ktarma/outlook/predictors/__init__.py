"""What the outlook learns from: one file for each kind, behind the interface in `base.py`."""

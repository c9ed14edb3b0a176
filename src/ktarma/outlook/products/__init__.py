"""What is made from a fit beside its forecast: its drivers, its traces and CPT's files."""

"""Sources, readers and regions. Every source ends as monthly values by (month, cell)."""

"""The comparison of the paper, the backtest and the outlook."""

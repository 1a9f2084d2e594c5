"""Surface-consistent corrections of one value a trace, and the decomposition behind them."""

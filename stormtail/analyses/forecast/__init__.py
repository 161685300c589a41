"""How rare an ensemble forecast is, by the fits that are in force."""

"""Stock-assessment models behind the Gadus book."""

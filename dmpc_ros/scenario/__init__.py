"""The scenario file, checked once and turned into frozen typed objects."""

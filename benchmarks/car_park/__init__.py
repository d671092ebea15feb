"""A car park on real days: the data, the rules to beat, and two plants to drive."""

"""One plant's problem: condensing, terminal set, targets, observer and QP back ends."""

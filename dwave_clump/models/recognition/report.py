"""What `info["structure"]` says."""

KINDS = (
    "one_hot",
    "at_most_one",
    "permutation",
    "cardinality",
    "equality",
    "inequality",
    "product",
)


def nothing(_: object = None) -> dict[str, int]:
    return dict.fromkeys((*KINDS, "broken"), 0)

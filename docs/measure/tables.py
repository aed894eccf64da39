"""What the measuring scripts share."""

from dwave_clump.benchmark import compare


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(*cells):
    row(*cells)
    print("|---|" + "--:|" * (len(cells) - 1))


def runs(model, solver, seconds, count=1):
    """The records of a solver's runs on one thread."""
    return compare(model, [solver], time_limit=seconds, num_runs=count, progress=False).records


def late(seconds, limit):
    """A mark for a run that went well over its limit."""
    return f" [{seconds:.2g} s]" if seconds > 1.3 * limit + 0.01 else ""

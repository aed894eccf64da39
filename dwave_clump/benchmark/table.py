"""Metrics as a table of words."""

from .metrics import Row

Table = list[list[str]]

NOT_REACHED = "not reached"


def _duration(seconds: float | None) -> str:
    if seconds is None:
        return "never"
    return (
        f"{1000 * seconds:.3g} ms"
        if seconds < 0.9995
        else f"{seconds:.3g} s"
        if seconds < 999
        else f"{seconds:,.0f} s"
    )


def as_cells(rows: list[Row]) -> Table:
    """A heading and a line for each row, without the columns that no row fills."""
    heading = [
        "problem",
        "solver",
        "runs",
        "time",
        "above best",
        "gap",
        "success",
        "feasible",
        "ops to best",
        "TTS99",
        "95% interval",
    ]
    lines = [
        [
            row.family,
            row.solver,
            str(row.runs),
            _duration(row.seconds),
            f"{row.excess:.4g}" if row.excess < 1000 else f"{row.excess:,.0f}",
            f"{row.gap:.1e}" if row.gap else "0",
            f"{row.success:.0%}",
            "" if row.feasible is None else f"{row.feasible:.0%}",
            "" if row.operations_to_best is None else f"{row.operations_to_best:.1e}",
            NOT_REACHED if row.tts99 is None else _duration(row.tts99),
            ""
            if row.tts99 is None
            else f"{_duration(row.tts99_low)} to {_duration(row.tts99_high)}",
        ]
        for row in rows
    ]
    used = [
        column for column in range(len(heading)) if not lines or any(line[column] for line in lines)
    ]
    return [[line[column] for column in used] for line in (heading, *lines)]


def aligned(table: Table) -> str:
    """A table for the terminal, its first two columns to the left and the rest to the right."""
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if column < 2 else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for line in table
    )


def as_text(rows: list[Row]) -> str:
    return aligned(as_cells(rows))

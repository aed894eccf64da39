"""The dwave-clump command. Heavy packages are imported inside the commands, to keep help quick."""

import os
import sys
from collections.abc import Sequence

import click

from .. import __version__
from .benchmark import benchmark, experiment
from .generate import generate
from .solve import solve

_INTERRUPTED = 130


@click.group(
    commands=[solve, generate, benchmark, experiment],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="dwave-clump")
def _command() -> None:
    """Solve QUBO and Ising problems by cluster message passing."""


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command. A user's mistake gives one line and a non-zero exit."""
    try:
        sys.exit(_command.main(arguments, "dwave-clump", standalone_mode=False) or 0)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        sys.exit(error.exit_code)
    except click.ClickException as error:
        _fail(error.format_message(), error.exit_code)
    except (click.Abort, KeyboardInterrupt):
        _fail("interrupted", _INTERRUPTED)
    except OSError as error:
        _fail(
            f"{os.fsdecode(error.filename)}: {error.strerror}" if error.filename else str(error), 1
        )
    except (ValueError, MemoryError, ImportError) as error:
        _fail(str(error) or "out of memory", 1)


def _fail(message: str, code: int) -> None:
    click.echo("dwave-clump: " + " ".join(message.split()), err=True)
    sys.exit(code)

"""``python -m dwave_clump``."""

from .cli import main

if __name__ == "__main__":
    main()

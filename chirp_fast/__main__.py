"""``python -m chirp_fast`` is the ``chirp-fast`` command."""

from .cli import main

if __name__ == "__main__":
    raise SystemExit(main())

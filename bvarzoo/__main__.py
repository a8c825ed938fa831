"""``python -m bvarzoo``."""

from bvarzoo.cli import main

if __name__ == "__main__":
    raise SystemExit(main())

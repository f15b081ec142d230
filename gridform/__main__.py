"""``python -m gridform``."""

from gridform.cli import main

if __name__ == "__main__":
    main()

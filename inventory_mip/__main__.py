"""`python -m inventory_mip` is the command `inventory-mip`."""

from .cli import main

if __name__ == "__main__":
    main()

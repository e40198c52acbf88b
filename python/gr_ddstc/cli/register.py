"""ddstc register"""

import argparse
from pathlib import Path

from . import companion


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--remove", action="store_true", help="remove the links again")


def run(options: argparse.Namespace) -> None:
    """Links, not copies, so that an upgrade needs no second run."""
    own_blocks, _ = companion.block_folders()
    package_link = Path(companion.ask_python("import site; print(site.getusersitepackages())") or "", "gr_ddstc")
    definitions = companion.definitions()
    if definitions is None and not options.remove:
        raise ValueError(f"the block definitions are missing from {companion.PACKAGE}; install gr-ddstc again")
    for link in [*own_blocks.glob("ddstc*.yml"), package_link]:
        if link.is_symlink():
            link.unlink()
    if definitions is None or options.remove:
        print(f"Removed the links from {own_blocks} and {package_link.parent}")
        return
    own_blocks.mkdir(parents=True, exist_ok=True)
    for definition in definitions.glob("ddstc*.yml"):
        (own_blocks / definition.name).symlink_to(definition)
    print(f"Linked the blocks into {own_blocks}")
    if companion.package_seen() != companion.PACKAGE.resolve():
        if package_link.exists():
            raise ValueError(f"{package_link} is another install of gr-ddstc; remove it with pip, then repeat this")
        package_link.parent.mkdir(parents=True, exist_ok=True)
        package_link.symlink_to(companion.PACKAGE)
        print(f"Linked the package as {package_link}, for Companion's Python")

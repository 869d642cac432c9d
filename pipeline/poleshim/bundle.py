"""Where the workflow, the example cases and the shipped tables are."""

from pathlib import Path


def bundled(*parts: str) -> Path:
    """A path below the project's top, such as `geometries`, in a wheel or in a checkout."""
    package = Path(__file__).resolve().parent
    shipped = package / "_shipped"
    return Path(shipped if shipped.is_dir() else package.parents[1], *parts)

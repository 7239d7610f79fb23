__version__ = "0.2.0"


def installed_version(name: str) -> str | None:
    """The version of this package, of "python" or of a library; None if it is not installed."""
    import platform
    from importlib import metadata  # Slow to load, and `--help` does not need it.

    own = {"constellation-opt": __version__, "python": platform.python_version()}
    try:
        return own.get(name) or metadata.version(name)
    except metadata.PackageNotFoundError:
        return None

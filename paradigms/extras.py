"""The one way to tell someone that an optional library is missing. Every package can import it."""


def not_installed(purpose: str, library: str, group: str) -> str:
    """`group` is the extra of setup.cfg that brings the `library`."""
    return (
        f"{purpose} needs {library}, which is not installed. In the project's folder, run "
        f'"python3 run.py install {group}", or pip install ".[{group}]".'
    )

"""A reason why a result's numbers may be wrong."""

from typing import Self


class Doubt(str):
    """A sentence that says what was seen and what to try, with a code for programs to test.

    Attributes
    ----------
    code : str
        A short name for the kind of doubt. It is stable, and the wording is not.

    Examples
    --------
    >>> doubt = Doubt("echo", "may be an echo of the call before it.")
    >>> doubt.code, doubt.startswith("may be")
    ('echo', True)
    """

    code: str

    def __new__(cls, code: str, text: str) -> Self:
        doubt = super().__new__(cls, text)
        doubt.code = code
        return doubt

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.code, str(self)

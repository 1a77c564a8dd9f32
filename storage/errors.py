"""Errors that are a message for the user, and helpers to word them."""


class InputError(ValueError):
    """Bad input or options. The message names the file, the line and the cause, where known."""


class StoreError(OSError):
    """A file of the store cannot be read or written, is damaged, or is of a newer format."""


class Damaged(StoreError):
    """A file of the store was read, and makes no sense."""


class NoRoom(InputError, StoreError):
    """A disk is too full. Before a run that is a refusal, and in one a failure to resume from."""


class RunLeftOut(UserWarning):
    """An answer lacks a run, since its manifest is damaged."""


def fault(file: str, line: int | None, cause: str, unit: str = "line") -> InputError:
    return InputError(f"{file}: {cause}" if line is None else f"{file}, {unit} {line}: {cause}")


def quoted(text: object) -> str:
    """A value from the user's file, short and safe to print."""
    shown = str(text)
    return repr(shown if len(shown) <= 60 else shown[:57] + "...")


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


class Doubt(str):
    """A note which says that the input may have been misread."""

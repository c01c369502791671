"""How a command fails: a short message, an exit code, and JSON if that was asked for."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NoReturn

import typer

from takeback.errors import EXIT_CODES, DoubtError, InfeasibleError, InputError
from takeback.results.units import restated

_INTERRUPTED = 130
_STATUSES = {
    2: "bad_input",
    3: "infeasible",
    4: "source_failed",
    5: "no_plan",
    _INTERRUPTED: "interrupted",
}


@contextmanager
def exit_codes(as_json: bool, extra: Mapping[str, Any]) -> Iterator[None]:
    def fail(error: Exception, code: int) -> NoReturn:
        # Bad input is quoted as it was written.
        said = restated(str(error)) if isinstance(error, InfeasibleError | DoubtError) else error
        print(f"takeback: {said}", file=sys.stderr)
        if as_json:
            from takeback.results.folder import to_json

            document = {
                "status": getattr(error, "status", _STATUSES.get(code, "error")),
                "error": str(error),
                "exit_code": code,
                "reasons": getattr(error, "reasons", []),
            }
            if isinstance(error, DoubtError):
                document["warnings"] = error.reasons
            sys.stdout.write(to_json({**document, **extra}))
        raise typer.Exit(code)

    try:
        yield
    except tuple(EXIT_CODES) as error:
        fail(error, next(code for kind, code in EXIT_CODES.items() if isinstance(error, kind)))
    except KeyboardInterrupt:
        fail(Exception("Interrupted. Run the same command again to resume."), _INTERRUPTED)
    except BrokenPipeError:
        raise
    except OSError as error:
        message = f"{error.filename or 'A file'}: {error.strerror or error}."
        fail(InputError(message), EXIT_CODES[InputError])

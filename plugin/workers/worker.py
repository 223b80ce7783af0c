"""The program of a worker process, which runs tasks."""

import pickle
import warnings

from modalspice.models.errors import InputWarning, ModalspiceError
from modalspice.models.parallel import allowed_cores
from modalspice.ngspice.serving import serve


def _reply(request: bytes, cores: int) -> bytes:
    allowed_cores.set(cores)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", InputWarning)

        def packed(value: object, error: ModalspiceError | None) -> bytes:
            shown = [str(w.message) for w in caught if issubclass(w.category, InputWarning)]
            return pickle.dumps((value, error, tuple(dict.fromkeys(shown))))

        try:
            function, task = pickle.loads(request)
            return packed(function(task), None)
        except ModalspiceError as error:
            return packed(None, error)
        except Exception as error:  # one task's fault must not end the others
            return packed(None, ModalspiceError(f"{type(error).__name__}: {error}"))


if __name__ == "__main__":
    serve(lambda _: _reply)
